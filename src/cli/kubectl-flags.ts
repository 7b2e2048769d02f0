import type { Command, Option } from "commander";

/** The innermost command that the words name. */
export function commandFor(program: Command, words: readonly string[]): Command {
  return words.reduce((command, word) => command.commands.find((each) => each.name() === word) ?? command, program);
}

/** A command's options and those of the commands around it. */
export function optionsOf(command: Command): Option[] {
  return [...command.options, ...(command.parent ? optionsOf(command.parent) : [])];
}

/** Rewrites what kubectl takes and commander does not: -o=yaml, --wait=false, and a kind after a bare --dry-run. */
export function kubectlSpellings(program: Command, args: readonly string[]): string[] {
  const own = args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
  const options = optionsOf(commandFor(program, own));
  const isSwitch = (long: string): boolean => options.some((option) => option.long === long && !option.required);
  const rewritten = own.flatMap((arg, index) => {
    if (/^-[a-z]=/i.test(arg)) return [arg.slice(0, 2), arg.slice(3)];
    if (arg === "--dry-run") return /^(server|client|none)$/.test(own[index + 1] ?? "") ? arg : "--dry-run=server";
    const [, name, value] = /^--([\w-]+)=(true|false)$/.exec(arg) ?? [];
    if (name === "dry-run") return `--dry-run=${value === "true" ? "client" : "none"}`;
    const spellings = [`--${name}`, `--no-${name}`];
    if (!spellings.some(isSwitch)) return arg;
    return spellings.filter((spelling, negated) => isSwitch(spelling) && (value === "false") === Boolean(negated));
  });
  return [...rewritten, ...args.slice(own.length)];
}
