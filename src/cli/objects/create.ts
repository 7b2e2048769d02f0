import { isUtf8 } from "node:buffer";
import { basename } from "node:path";
import type { Command } from "commander";
import { apiVersion, Secret, UserError } from "../../api/index.js";
import { collect, examples } from "../help.js";
import type { Session } from "../session.js";
import { reportValid, runSteps } from "./apply.js";
import { type FileOptions, failOnProblems, loadManifests, readInput, withFileOptions } from "./files.js";
import { printResult, type ResultOptions, withResultOptions } from "./results.js";

interface SecretOptions extends ResultOptions {
  fromLiteral?: string[];
  fromFile?: string[];
}

const maxValueBytes = 64 * 1024;

async function create(session: Session, options: Partial<FileOptions> & ResultOptions): Promise<void> {
  const { filename, recursive } = options;
  if (!filename) throw new UserError('Specify the manifests with -f, or use "create secret".');
  const failureNote = "Nothing was created.";
  const manifests = await loadManifests(session, { filename, recursive }, "readManifests", failureNote);
  if (options.dryRun === "client") return reportValid(session, manifests, options);
  const { createOnly, dryRunAll } = await import("./write-steps.js");
  const { steps, problems } = await dryRunAll(await session.client(), manifests, createOnly);
  await failOnProblems(session, problems, failureNote);
  await runSteps(session, steps, options);
}

function parseLiteral(text: string): [string, string] {
  const at = text.indexOf("=");
  // The error does not quote the text, which may be a secret value with no key.
  if (at < 1) throw new UserError("Write each --from-literal as KEY=VALUE.");
  return [text.slice(0, at), text.slice(at + 1)];
}

async function readFileValue(session: Session, text: string): Promise<[string, string]> {
  const [key, path] = text.includes("=") ? parseLiteral(text) : [basename(text), text];
  if (key === "-") throw new UserError("Give standard input a key: --from-file KEY=-.");
  const bytes = await readInput(session, path, maxValueBytes);
  if (bytes.length > maxValueBytes) throw new UserError(`${path} is larger than 64 KiB, the limit for one value.`);
  if (!isUtf8(bytes) || bytes.includes(0)) throw new UserError(`${path} is not UTF-8 text. Convert it to UTF-8.`);
  return [key, new TextDecoder().decode(bytes)];
}

async function createSecret(session: Session, words: string[], options: SecretOptions): Promise<void> {
  // kubectl wants a type before the name.
  const [name, ...extra] = words.length > 1 && words[0] === "generic" ? words.slice(1) : words;
  if (extra.length > 0)
    throw new UserError('Specify one name. For a registry\'s login see "sentinelctl registry import".');
  const entries = (options.fromLiteral ?? []).map(parseLiteral);
  for (const text of options.fromFile ?? []) entries.push(await readFileValue(session, text));
  const stringData = Object.fromEntries(entries);
  if (entries.length === 0) throw new UserError("Give the Secret a value with --from-literal or --from-file.");
  if (Object.keys(stringData).length < entries.length)
    throw new UserError("A key is given twice. Remove the duplicate.");
  const draft = { metadata: { name }, stringData };
  const secret =
    options.dryRun === "client"
      ? { apiVersion, kind: Secret.kind, ...draft }
      : await (await session.client()).create(Secret, draft, { dryRun: options.dryRun === "server" });
  await printResult(session, options, Secret, secret, "created");
}

export function addCreate(program: Command, session: Session): void {
  const help = examples({
    "Fails if any of them exists": "create -f policy.yaml",
    "A Secret, with one value from a file":
      "create secret ghcr --from-literal username=ci --from-file password=token.txt",
  });
  const command = withResultOptions(withFileOptions(program.command("create"), false))
    .description("create objects")
    .addHelpText("after", help)
    .action((options: Partial<FileOptions> & ResultOptions) => create(session, options));
  command
    .command("secret")
    .description("create a Secret")
    .usage("[options] [generic] NAME")
    .argument("<name...>")
    .option("--from-literal <key=value>", "a value; may be repeated", collect)
    .option("--from-file <[key=]path>", 'a file\'s whole text, or with "-" standard input; may be repeated', collect)
    .addHelpText("after", help)
    .action((words: string[], _own, self: Command) => createSecret(session, words, self.optsWithGlobals()));
}
