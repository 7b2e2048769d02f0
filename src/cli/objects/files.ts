import { createReadStream } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import type { Readable } from "node:stream";
import { type Command, Option } from "commander";
import { codeOf, messageOf, UserError } from "../api/index.js";
import type { Manifest, Problem, Source } from "../manifest/index.js";
import { repeated } from "./help.js";
import type { Session } from "./session.js";

export interface FileOptions {
  filename: string[];
  recursive?: boolean;
}

export function withFiles(command: Command, mandatory = true): Command {
  const filename = new Option("-f, --filename <path>", 'a file, a folder, or "-" for standard input; may be repeated');
  return command
    .addOption(filename.argParser(repeated).makeOptionMandatory(mandatory))
    .option("-R, --recursive", "read folders within folders too");
}

/** Stops just past the limit, which is enough for the reader to refuse it, so an endless input ends too. */
export async function bytesOf(stream: Readable, limit: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > limit) break;
  }
  return Buffer.concat(chunks);
}

/** Hidden entries are left out, such as .git and an editor's copies, and so are links to folders, which may loop. */
async function filesIn(folder: string, recursive: boolean): Promise<string[]> {
  const files: string[] = [];
  const entries = await readdir(folder, { withFileTypes: true });
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    if (entry.name.startsWith(".")) continue;
    const path = join(folder, entry.name);
    if (entry.isDirectory()) files.push(...(recursive ? await filesIn(path, true) : []));
    else if (/\.(ya?ml|json)$/i.test(entry.name)) files.push(path);
  }
  return files;
}

export function unreadable(path: string): (cause: unknown) => never {
  return (cause) => {
    const faults: Record<string, string> = {
      ENOENT: "does not exist. Check the path",
      EACCES: "is not readable by this user. Check its permissions",
    };
    throw new UserError(`${path} ${faults[String(codeOf(cause))] ?? `cannot be read: ${messageOf(cause)}`}.`, {
      cause,
    });
  };
}

async function expand(path: string, recursive = false): Promise<string[]> {
  if (path === "-") return [path];
  if (/^https?:\/\//.test(path)) throw new UserError('-f takes no URL. Fetch the file, or pipe it to "-f -".');
  if (!(await stat(path).catch(unreadable(path))).isDirectory()) return [path];
  const files = await filesIn(path, recursive).catch(unreadable(path));
  if (files.length > 0) return files;
  throw new UserError(`${path} holds no .yaml, .yml or .json file.${recursive ? "" : " Add -R to read its folders."}`);
}

async function sourcesOf({ process }: Session, { filename, recursive }: FileOptions, limit: number): Promise<Source[]> {
  const sources = new Map<string, Source>();
  for (const argument of filename) {
    for (const path of await expand(argument, recursive)) {
      if (sources.has(resolve(path))) continue;
      const file = path === "-" ? "<stdin>" : path;
      const bytes = await bytesOf(path === "-" ? process.stdin : createReadStream(path), limit).catch(unreadable(file));
      sources.set(resolve(path), { file, bytes });
    }
  }
  return [...sources.values()];
}

/** Prints the problems, if there are any, and throws with what follows from them. */
export async function stopOnProblems({ terminal }: Session, problems: Problem[], outcome: string): Promise<void> {
  if (problems.length === 0) return;
  const { formatProblem } = await import("../manifest/index.js");
  terminal.note(problems.map(formatProblem).join("\n"));
  throw new UserError(
    `${outcome} Mend the ${problems.length === 1 ? "problem" : `${problems.length} problems`} above.`,
  );
}

/** Every object in the files, of which there is at least one, or else an error that ends in `outcome`. */
export async function loadManifests(
  session: Session,
  options: FileOptions,
  reader: "readManifests" | "parseManifests",
  outcome: string,
): Promise<Manifest[]> {
  const manifest = await import("../manifest/index.js");
  const { manifests, problems } = manifest[reader](await sourcesOf(session, options, manifest.limits.bytes));
  await stopOnProblems(session, problems, outcome);
  if (manifests.length > 0) return manifests;
  const names = options.filename.map((name) => (name === "-" ? "standard input" : name)).join(", ");
  throw new UserError(`There are no objects in ${names}. A manifest needs apiVersion, kind and metadata.`);
}
