import { createReadStream } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import type { Readable } from "node:stream";
import { type Command, Option } from "commander";
import { codeOf, messageOf, UserError } from "../../api/index.js";
import type { Manifest, Problem, Source } from "../../api/manifest/index.js";
import { collect } from "../help.js";
import type { Session } from "../session.js";

export interface FileOptions {
  filename: string[];
  recursive?: boolean;
}

export function withFileOptions(command: Command, mandatory = true): Command {
  const filename = new Option("-f, --filename <path>", 'a file, a folder, or "-" for standard input; may be repeated');
  return command
    .addOption(filename.argParser(collect).makeOptionMandatory(mandatory))
    .option("-R, --recursive", "read subfolders too");
}

/** Stops just past the limit, so that the caller can reject oversized or endless input. */
export async function readBytes(stream: Readable, limit: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > limit) break;
  }
  return Buffer.concat(chunks);
}

/** Skips hidden entries, such as .git and editors' backups, and symlinks to folders, which may loop. */
async function listManifestFiles(folder: string, recursive: boolean): Promise<string[]> {
  const files: string[] = [];
  const entries = await readdir(folder, { withFileTypes: true });
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    if (entry.name.startsWith(".")) continue;
    const path = join(folder, entry.name);
    if (entry.isDirectory()) files.push(...(recursive ? await listManifestFiles(path, true) : []));
    else if (/\.(ya?ml|json)$/i.test(entry.name)) files.push(path);
  }
  return files;
}

export function rethrowReadError(path: string): (cause: unknown) => never {
  return (cause) => {
    const explanations: Record<string, string> = {
      ENOENT: "does not exist. Check the path",
      EACCES: "is not readable by this user. Check its permissions",
    };
    throw new UserError(`${path} ${explanations[String(codeOf(cause))] ?? `cannot be read: ${messageOf(cause)}`}.`, {
      cause,
    });
  };
}

/** Reads a file, or standard input for "-", up to just past `limit`. */
export function readInput({ process }: Session, path: string, limit: number): Promise<Buffer> {
  const [stream, name] = path === "-" ? [process.stdin, "<stdin>"] : [createReadStream(path), path];
  return readBytes(stream, limit).catch(rethrowReadError(name));
}

async function expandPath(path: string, recursive = false): Promise<string[]> {
  if (path === "-") return [path];
  if (/^https?:\/\//.test(path)) throw new UserError('-f takes no URL. Fetch the file, or pipe it to "-f -".');
  if (!(await stat(path).catch(rethrowReadError(path))).isDirectory()) return [path];
  const files = await listManifestFiles(path, recursive).catch(rethrowReadError(path));
  if (files.length > 0) return files;
  throw new UserError(
    `${path} contains no .yaml, .yml or .json file.${recursive ? "" : " Add -R to read its subfolders."}`,
  );
}

async function readSources(session: Session, { filename, recursive }: FileOptions, limit: number): Promise<Source[]> {
  const sources = new Map<string, Source>();
  for (const argument of filename) {
    for (const path of await expandPath(argument, recursive)) {
      if (sources.has(resolve(path))) continue;
      const file = path === "-" ? "<stdin>" : path;
      const bytes = await readInput(session, path, limit);
      sources.set(resolve(path), { file, bytes });
    }
  }
  return [...sources.values()];
}

/** If there are problems, prints them and throws an error that starts with `failureNote`. */
export async function failOnProblems({ terminal }: Session, problems: Problem[], failureNote: string): Promise<void> {
  if (problems.length === 0) return;
  const { formatProblem } = await import("../../api/manifest/index.js");
  terminal.note(problems.map(formatProblem).join("\n"));
  throw new UserError(
    `${failureNote} Fix the ${problems.length === 1 ? "problem" : `${problems.length} problems`} above.`,
  );
}

/** Every object in the files. Throws if there are none, or if any is invalid. */
export async function loadManifests(
  session: Session,
  options: FileOptions,
  reader: "readManifests" | "parseManifests",
  failureNote: string,
): Promise<Manifest[]> {
  const manifest = await import("../../api/manifest/index.js");
  const { manifests, problems } = manifest[reader](await readSources(session, options, manifest.limits.bytes));
  await failOnProblems(session, problems, failureNote);
  if (manifests.length > 0) return manifests;
  const names = options.filename.map((name) => (name === "-" ? "standard input" : name)).join(", ");
  throw new UserError(`There are no objects in ${names}. A manifest needs apiVersion, kind and metadata.`);
}
