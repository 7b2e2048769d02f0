import { type Command, Option } from "commander";
import { isApiError, isRecord, UserError } from "../../api/index.js";
import { examples } from "../help.js";
import type { Session } from "../session.js";
import { readInput } from "./files.js";
import { hasChanged, printResult, type ResultOptions, withResultOptions } from "./results.js";
import { getObject, parseSingleTarget } from "./targets.js";

interface PatchOptions extends ResultOptions {
  patch?: string;
  patchFile?: string;
  type: "merge" | "strategic" | "json";
}

async function readPatch(session: Session, { patch, patchFile, type }: PatchOptions): Promise<object> {
  const { limits, readDocument } = await import("../../api/manifest/index.js");
  const bytes = patchFile === undefined ? Buffer.from(patch ?? "") : await readInput(session, patchFile, limits.bytes);
  try {
    const value = await readDocument(bytes);
    if (type === "json" && Array.isArray(value)) return value;
    if (type !== "json" && isRecord(value)) return value;
  } catch (cause) {
    if (!isApiError(cause)) throw cause;
    throw new UserError(cause.message.replace("the request body", patchFile ?? "the patch"), { cause });
  }
  throw new UserError(
    "Specify the patch with -p or --patch-file: a mapping of the fields to change, or with --type json a list of operations.",
  );
}

async function patch(session: Session, args: string[], options: PatchOptions): Promise<void> {
  const { kind, name } = await parseSingleTarget(args);
  const change = await readPatch(session, options);
  const client = await session.client();
  const before = await getObject(client, kind, name);
  const after = await client.patch(kind, name, change, {
    dryRun: options.dryRun !== "none",
    fieldManager: "sentinelctl-patch",
  });
  await printResult(session, options, kind, after, hasChanged(before, after) ? "patched" : "patched (no change)");
}

export function addPatch(program: Command, session: Session): void {
  const type = new Option("--type <type>", "merge (RFC 7386) or json (RFC 6902); strategic is treated as merge");
  withResultOptions(program.command("patch"))
    .description("change some fields of an object")
    .usage("[options] KIND NAME | KIND/NAME")
    .argument("[objects...]")
    .option("-p, --patch <text>", "the patch, in JSON or YAML")
    .addOption(new Option("--patch-file <path>", 'a file with the patch, or "-" for standard input').conflicts("patch"))
    .addOption(type.choices(["merge", "strategic", "json"]).default("merge"))
    .addHelpText(
      "after",
      examples({
        "Pin a policy's containers": `patch policy web -p '{"spec": {"mode": "pinned"}}'`,
        "Drop its first window": `patch policy web --type json -p '[{"op": "remove", "path": "/spec/windows/0"}]'`,
      }),
    )
    .action((args: string[], options: PatchOptions) => patch(session, args, options));
}
