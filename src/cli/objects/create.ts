import { isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import { basename } from "node:path";
import type { Command } from "commander";
import { apiVersion, Secret, UserError } from "../api/index.js";
import { carryOut, reportValid } from "./apply.js";
import { bytesOf, type FileOptions, loadManifests, stopOnProblems, unreadable, withFiles } from "./files.js";
import { examples, repeated } from "./help.js";
import { type OutcomeOptions, report, withOutcomeOptions } from "./outcomes.js";
import type { Session } from "./session.js";

interface SecretOptions extends OutcomeOptions {
  fromLiteral?: string[];
  fromFile?: string[];
}

const largestValue = 64 * 1024;

async function create(session: Session, options: Partial<FileOptions> & OutcomeOptions): Promise<void> {
  const { filename, recursive } = options;
  if (!filename) throw new UserError('Name the manifests with -f, or use "create secret".');
  const outcome = "Nothing was created.";
  const manifests = await loadManifests(session, { filename, recursive }, "readManifests", outcome);
  if (options.dryRun === "client") return reportValid(session, manifests, options);
  const { creating, rehearse } = await import("./steps.js");
  const { steps, problems } = await rehearse(await session.client(), manifests, creating);
  await stopOnProblems(session, problems, outcome);
  await carryOut(session, steps, options);
}

function literal(text: string): [string, string] {
  const at = text.indexOf("=");
  // The text is not quoted, since it may be the value alone.
  if (at < 1) throw new UserError("Write each --from-literal as KEY=VALUE.");
  return [text.slice(0, at), text.slice(at + 1)];
}

async function fromFile({ process }: Session, text: string): Promise<[string, string]> {
  const [key, path] = text.includes("=") ? literal(text) : [basename(text), text];
  if (key === "-") throw new UserError("Give standard input a key: --from-file KEY=-.");
  const bytes = await bytesOf(path === "-" ? process.stdin : createReadStream(path), largestValue).catch(
    unreadable(path),
  );
  if (bytes.length > largestValue) throw new UserError(`${path} is over 64 KiB, the most that one value may be.`);
  if (!isUtf8(bytes) || bytes.includes(0)) throw new UserError(`${path} is not UTF-8 text. Save it again as that.`);
  return [key, new TextDecoder().decode(bytes)];
}

async function createSecret(session: Session, words: string[], options: SecretOptions): Promise<void> {
  // kubectl wants a type before the name.
  const [name, ...extra] = words.length > 1 && words[0] === "generic" ? words.slice(1) : words;
  if (extra.length > 0)
    throw new UserError('Give one name. For a registry\'s login see "sentinelctl registry import".');
  const entries = (options.fromLiteral ?? []).map(literal);
  for (const text of options.fromFile ?? []) entries.push(await fromFile(session, text));
  const stringData = Object.fromEntries(entries);
  if (entries.length === 0) throw new UserError("Give the Secret a value with --from-literal or --from-file.");
  if (Object.keys(stringData).length < entries.length) throw new UserError("A key is given twice. Keep one of them.");
  const draft = { metadata: { name }, stringData };
  const secret =
    options.dryRun === "client"
      ? { apiVersion, kind: Secret.kind, ...draft }
      : await (await session.client()).create(Secret, draft, { dryRun: options.dryRun === "server" });
  await report(session, options, Secret, secret, "created");
}

export function addCreate(program: Command, session: Session): void {
  const help = examples({
    "Fails if any of them exists": "create -f policy.yaml",
    "A Secret, with one value from a file":
      "create secret ghcr --from-literal username=ci --from-file password=token.txt",
  });
  const command = withOutcomeOptions(withFiles(program.command("create"), false))
    .description("make new objects")
    .addHelpText("after", help)
    .action((options: Partial<FileOptions> & OutcomeOptions) => create(session, options));
  command
    .command("secret")
    .description("make a Secret")
    .usage("[options] [generic] NAME")
    .argument("<name...>")
    .option("--from-literal <key=value>", "a value; may be repeated", repeated)
    .option("--from-file <[key=]path>", 'a file\'s whole text, or with "-" standard input; may be repeated', repeated)
    .addHelpText("after", help)
    .action((words: string[], _own, self: Command) => createSecret(session, words, self.optsWithGlobals()));
}
