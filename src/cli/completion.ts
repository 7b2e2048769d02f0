/** Shell completion. The scripts only call `sentinelctl __complete`, so they never go out of date. */
import { Argument, type Command, type Option } from "commander";
import { Container, Host, type Kind, kinds, Rollout, second, User } from "../api/index.js";
import { pathOf } from "../client/http.js";
import { examples } from "./help.js";
import { findCommand, inheritedOptions } from "./kubectl-flags.js";
import { KubeconfigFile } from "./login/kubeconfig-file.js";
import { resolveKind } from "./objects/targets.js";
import { optionalText, requiredList } from "./response-fields.js";
import type { Session } from "./session.js";

/** Returned instead of candidates, to make the shell complete file names. */
const completeFiles = ":files";

const scripts: Record<string, string> = {
  bash: `_sentinelctl() {
  local words word candidate
  read -ra words <<<"\${COMP_LINE:0:COMP_POINT}"
  [[ \${COMP_LINE:COMP_POINT-1:1} == " " ]] && words+=("")
  word=\${words[\${#words[@]}-1]}
  COMPREPLY=()
  while IFS= read -r candidate; do
    if [[ $candidate == ${completeFiles} ]]; then compopt -o default 2>/dev/null; return 0; fi
    # Bash replaces only what follows the last "=" or ":".
    COMPREPLY+=("\${candidate#"\${word%"\${word##*[=:]}"}"}")
  done < <("\${words[0]/#\\~/$HOME}" __complete -- "\${words[@]:1}" 2>/dev/null)
}
complete -F _sentinelctl sentinelctl`,
  zsh: `#compdef sentinelctl
_sentinelctl() {
  local -a candidates
  candidates=(\${(f)"$(\${~words[1]} __complete -- "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  if [[ $candidates[1] == ${completeFiles} ]]; then compset -P '-*='; _files; else compadd -a candidates; fi
}
if [[ $funcstack[1] == _sentinelctl ]]; then _sentinelctl "$@"; else compdef _sentinelctl sentinelctl; fi`,
  fish: `function __sentinelctl_complete
    set -l words (commandline -opc)
    set -l word (commandline -ct)
    set -l candidates (sentinelctl __complete -- $words[2..] "$word" 2>/dev/null)
    if test "$candidates[1]" = ${completeFiles}
        __fish_complete_path "$word"
    else
        string join \\n -- $candidates
    end
end
complete -c sentinelctl -f -a '(__sentinelctl_complete)'`,
};

async function listNames(session: Session, kind: Kind): Promise<string[]> {
  const reply = await (await session.client()).request("GET", pathOf(kind), { timeout: 3 * second });
  const nameOf = (item: unknown): string => optionalText(item, "metadata.name") ?? "";
  return requiredList(reply, "items").map(nameOf);
}

async function listContainerPaths(session: Session): Promise<string[]> {
  const reply = await (await session.client()).request("GET", pathOf(Container), { timeout: 3 * second });
  return requiredList(reply, "items").map(
    (item) => `${optionalText(item, "spec.host")}/${optionalText(item, "spec.name")}`,
  );
}

async function listContexts(session: Session): Promise<string[]> {
  return (await KubeconfigFile.load(session.kubeconfigSearch())).names("context");
}

async function completeOption(session: Session, option: Option): Promise<string[]> {
  if (option.argChoices) return option.argChoices;
  if (/path>|<(file|folder)>/.test(option.flags)) return [completeFiles];
  if (option.long === "--context") return listContexts(session);
  const kind = [Host, Rollout, User].find(({ singular }) => option.long === `--${singular}`);
  return kind ? listNames(session, kind) : [];
}

/** The argument's name decides what is completed: `<host>` lists Hosts, for example. */
async function completeArgument(session: Session, command: Command, before: string[], word: string): Promise<string[]> {
  const all = command.registeredArguments;
  const argument = all[before.length] ?? all.find(({ variadic }) => variadic);
  const name = argument?.name() ?? "";
  if (argument?.argChoices) return argument.argChoices;
  if (name === "objects" && word.includes("/")) {
    const [prefix = ""] = word.split("/");
    return (await listNames(session, await resolveKind(prefix))).map((each) => `${prefix}/${each}`);
  }
  if (name === "objects" && before[0] !== undefined) return listNames(session, await resolveKind(before[0]));
  if (name === "objects" || name.startsWith("kind")) return kinds.map(({ plural }) => plural);
  if (name.includes("/container")) return listContainerPaths(session);
  if (name === "file") return [completeFiles];
  if (name === "name" && command.parent?.name() === "config") return listContexts(session);
  const kind = kinds.find(({ singular }) => singular === name);
  return kind ? listNames(session, kind) : [];
}

async function findCandidates(program: Command, session: Session, words: string[], word: string): Promise<string[]> {
  const command = findCommand(program, words);
  const options = inheritedOptions(command);
  const find = (flag: string | undefined): Option | undefined =>
    options.find(({ long, short }) => flag !== undefined && (flag === long || flag === short));
  // Apply --kubeconfig and --context, so that names come from the server that the command would use.
  program.parseOptions(
    words.flatMap((each, index) => (/^--(context|kubeconfig)/.test(each) ? [each, words[index + 1] ?? ""] : [])),
  );
  const pending = find(words.at(-1));
  if (pending?.required) return completeOption(session, pending);
  const attached = word.includes("=") ? find(word.split("=")[0]) : undefined;
  if (attached) {
    const values = await completeOption(session, attached);
    return values.map((value) => (value === completeFiles ? value : `${word.split("=")[0]}=${value}`));
  }
  if (word.startsWith("-")) return ["--help", ...options.flatMap(({ long, hidden }) => (long && !hidden ? long : []))];
  const subcommands = command.createHelp().visibleCommands(command);
  if (subcommands.length > 0) return subcommands.map((each) => each.name());
  const positionals = words.filter((each, index) => !each.startsWith("-") && !find(words[index - 1])?.required);
  return completeArgument(session, command, positionals.slice(positionals.indexOf(command.name()) + 1), word);
}

export function addCompletion(program: Command, session: Session): void {
  const { terminal } = session;
  program
    .command("completion")
    .description("print the script that completes commands, options and names in a shell")
    .addArgument(new Argument("<shell>").choices(Object.keys(scripts)))
    .addHelpText(
      "after",
      examples({
        Bash: "completion bash > ~/.local/share/bash-completion/completions/sentinelctl",
        Zsh: 'completion zsh > "$fpath[1]/_sentinelctl"',
        Fish: "completion fish > ~/.config/fish/completions/sentinelctl.fish",
      }),
    )
    .action((shell: string) => terminal.print(scripts[shell] ?? ""));

  program
    .command("__complete", { hidden: true })
    .argument("[words...]")
    .action(async (words: string[]) => {
      const word = words.at(-1) ?? "";
      const candidates = await findCandidates(program, session, words.slice(0, -1), word);
      // Container names come from hosts and are untrusted, and bash inserts candidates unquoted.
      const matches = candidates.filter(
        (each) => each === completeFiles || (each.startsWith(word) && /^[\w.:/=@-]+$/.test(each)),
      );
      terminal.write(matches.map((each) => `${each}\n`).join(""));
    });
}
