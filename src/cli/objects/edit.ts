import { once } from "node:events";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Command } from "commander";
import { type ApiObject, createMergePatch, isRecord, type Kind, messageOf, UserError } from "../../api/index.js";
import type { Problem } from "../../api/manifest/index.js";
import { examples } from "../help.js";
import type { Session } from "../session.js";
import { serialize } from "../terminal/printers.js";
import { escapeControls, toSingleLine } from "../terminal/terminal.js";
import { formatReference, getObject, parseSingleTarget } from "./targets.js";

/** Problems are written at the top of the file, in comments that start like this. */
const problemPrefix = "#! ";

async function runEditor({ process: { env } }: Session, file: string): Promise<void> {
  const { spawn } = await import("node:child_process");
  const editor = env.KUBE_EDITOR || env.VISUAL || env.EDITOR || "vi";
  // The variable may hold arguments, as in "code --wait".
  const child = spawn("sh", ["-c", `${editor} "$1"`, "sh", file], { stdio: "inherit", env });
  const [code] = await once(child, "exit");
  if (code !== 0) throw new UserError(`The editor (${editor}) failed, so nothing was changed. Set EDITOR to another.`);
}

/** Sends only what the user changed, so that concurrent changes are kept. Returns any problems. */
async function save(session: Session, kind: Kind, live: ApiObject, file: string, bytes: Buffer): Promise<Problem[]> {
  const { declaredPart, readManifests } = await import("../../api/manifest/index.js");
  const { toProblems } = await import("./write-steps.js");
  const { name, uid } = live.metadata;
  const { manifests, problems } = readManifests([{ file, bytes }]);
  const [manifest, ...others] = manifests;
  if (problems.length > 0) return problems;
  if (manifest && (others.length > 0 || manifest.kind !== kind || manifest.name !== name))
    return [
      { file, message: `the file must contain only ${kind.kind} "${name}"; to create another object, use apply` },
    ];
  const before = declaredPart({ ...live }, { ...live.metadata });
  // Otherwise removing the last annotation would delete the whole map, and apply's last-applied annotation with it.
  const withAnnotations = (object: typeof before): object => ({
    ...object,
    metadata: { annotations: {}, ...object.metadata },
  });
  const patch = manifest && createMergePatch(withAnnotations(before), withAnnotations(manifest.object));
  if (!manifest || !isRecord(patch)) {
    session.terminal.note("Edit cancelled, no changes made.");
    return [];
  }
  const metadata = { ...(isRecord(patch.metadata) && patch.metadata), uid };
  try {
    await (await session.client()).patch(kind, name, { ...patch, metadata }, { fieldManager: "sentinelctl-edit" });
  } catch (error) {
    return toProblems(manifest, error);
  }
  session.terminal.print(`${formatReference(kind, name)} edited`);
  return [];
}

function formatComments(problems: Problem[]): Buffer {
  const lines = problems.map(({ line, field, message }) => {
    const location = [line && `line ${line + problems.length}`, field].filter(Boolean);
    return `${problemPrefix}${escapeControls(toSingleLine([...location, message].join(": ")))}\n`;
  });
  return Buffer.from(lines.join(""));
}

async function edit(session: Session, args: string[]): Promise<void> {
  const { declaredPart, formatProblem } = await import("../../api/manifest/index.js");
  const { kind, name } = await parseSingleTarget(args);
  const live = await getObject(await session.client(), kind, name);
  const folder = await mkdtemp(join(session.process.env.TMPDIR || tmpdir(), "sentinelctl-"));
  const file = join(folder, `${kind.singular}.yaml`);
  const original = `${await serialize("yaml", declaredPart({ ...live }, { ...live.metadata }))}\n`;
  let body = Buffer.from(`# Save and close to make the change. An empty file cancels it.\n${original}`);
  let problems: Problem[] = [];
  try {
    do {
      await writeFile(file, Buffer.concat([formatComments(problems), body]), { mode: 0o600 });
      await runEditor(session, file);
      // As latin1 the user's bytes pass through as they are, whatever their encoding.
      const edited = Buffer.from(
        (await readFile(file, "latin1")).replace(new RegExp(`^(${problemPrefix}.*\\r?\\n)+`), ""),
        "latin1",
      );
      if (problems.length > 0 && edited.equals(body)) {
        await writeFile(file, body);
        session.terminal.note(problems.map(formatProblem).join("\n"));
        throw new UserError("The edit is invalid, so nothing was changed.");
      }
      body = edited;
      problems = await save(session, kind, live, file, body);
    } while (problems.length > 0);
  } catch (cause) {
    throw new UserError(`${messageOf(cause)} Your text is kept in ${file}.`, { cause });
  }
  await rm(folder, { recursive: true });
}

export function addEdit(program: Command, session: Session): void {
  program
    .command("edit")
    .description("change an object in your editor: KUBE_EDITOR, VISUAL, EDITOR or vi")
    .usage("KIND NAME | KIND/NAME")
    .argument("[objects...]")
    .addHelpText("after", examples({ "A policy": "edit policy web", "The settings": "edit settings default" }))
    .action((args: string[]) => edit(session, args));
}
