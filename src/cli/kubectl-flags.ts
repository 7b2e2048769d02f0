import type { Command, Option } from "commander";

/** The innermost subcommand named in `words`. */
export function findCommand(program: Command, words: readonly string[]): Command {
  return words.reduce((command, word) => command.commands.find((each) => each.name() === word) ?? command, program);
}

/** A command's own options and those of its parents. */
export function inheritedOptions(command: Command): Option[] {
  return [...command.options, ...(command.parent ? inheritedOptions(command.parent) : [])];
}

/** Rewrites flags that kubectl accepts and commander does not: -o=yaml, --wait=false, and a kind after a bare --dry-run. */
export function normalizeKubectlFlags(program: Command, args: readonly string[]): string[] {
  const ownArgs = args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
  const options = inheritedOptions(findCommand(program, ownArgs));
  const isBooleanFlag = (long: string): boolean => options.some((option) => option.long === long && !option.required);
  const rewritten = ownArgs.flatMap((arg, index) => {
    if (/^-[a-z]=/i.test(arg)) return [arg.slice(0, 2), arg.slice(3)];
    if (arg === "--dry-run") return /^(server|client|none)$/.test(ownArgs[index + 1] ?? "") ? arg : "--dry-run=server";
    const [, name, value] = /^--([\w-]+)=(true|false)$/.exec(arg) ?? [];
    if (name === "dry-run") return `--dry-run=${value === "true" ? "client" : "none"}`;
    const spellings = [`--${name}`, `--no-${name}`];
    if (!spellings.some(isBooleanFlag)) return arg;
    return spellings.filter((spelling, negated) => isBooleanFlag(spelling) && (value === "false") === Boolean(negated));
  });
  return [...rewritten, ...args.slice(ownArgs.length)];
}
