/**
 * A container's files, through the engine, whether or not it runs. Docker mounts the container's binds for each of these
 * calls, and makes an empty folder of a source that is missing.
 */
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { extract, type Header, pack } from "tar-stream";
import * as v from "valibot";
import { minute } from "../../../api/index.js";
import type { Docker } from "./docker.js";
import { DockerRefusalError, ignoreNotFound } from "./errors.js";
import type { Chunks } from "./streams.js";
import type { Call } from "./transport.js";

export interface PathStat {
  type: "file" | "folder" | "link" | "other";
  size: number;
  /** In RFC 3339, with as many decimals as the file system has. */
  mtime: string;
}

export interface ArchivedFile {
  header: Header;
  content: Buffer;
}

const statSchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ size: v.number(), mode: v.number(), mtime: v.string() }),
);
const changesSchema = v.nullish(v.array(v.object({ Path: v.string(), Kind: v.number() })), []);
/** Go's file modes. The third stands for devices, pipes and sockets. */
const modeBits = { folder: 0x8000_0000, link: 0x0800_0000, other: 0x0728_0000 };
const deleted = 2;

const archiveCall = (id: string, path: string): Call => ({ path: `/containers/${id}/archive`, query: { path } });

/** Visits the entries of an archive until `visit` gives false. */
async function walk(
  docker: Docker,
  call: Call,
  visit: (header: Header, content: Chunks) => Promise<boolean> | boolean,
): Promise<void> {
  const done = new AbortController();
  const chunks = await docker.transport.open({ ...call, signal: done.signal });
  const entries = extract();
  await new Promise<void>((resolve, reject) => {
    entries.on("entry", (header: Header, content: NodeJS.ReadableStream & Chunks, next: () => void) => {
      Promise.resolve(visit(header, content)).then((more) => {
        content.resume();
        if (more) next();
        else resolve();
      }, reject);
    });
    pipeline(chunks, entries).then(resolve, reject);
  }).finally(() => {
    done.abort();
    entries.destroy();
  });
}

export async function statPath(docker: Docker, id: string, path: string): Promise<PathStat | undefined> {
  const headers = await docker.transport.head(archiveCall(id, path)).catch(ignoreNotFound);
  if (!headers) return undefined;
  const stat = v.safeParse(
    statSchema,
    Buffer.from(String(headers["x-docker-container-path-stat"]), "base64").toString(),
  );
  if (!stat.success) throw new DockerRefusalError(200, `its answer about ${path} lacks X-Docker-Container-Path-Stat`);
  const { mode, size, mtime } = stat.output;
  const type = (["folder", "link", "other"] as const).find((name) => (mode & modeBits[name]) !== 0) ?? "file";
  return { type, size, mtime };
}

/** Undefined unless it is a regular file of at most that size. */
export async function readFile(
  docker: Docker,
  id: string,
  path: string,
  maxBytes: number,
): Promise<ArchivedFile | undefined> {
  let file: ArchivedFile | undefined;
  await walk(docker, archiveCall(id, path), async (header, content) => {
    if (header.type === "file" && header.size <= maxBytes) file = { header, content: await buffer(content) };
    return false;
  }).catch(ignoreNotFound);
  return file;
}

/** With the file's own owner and mode. Missing folders above it are made. */
export async function writeFile(docker: Docker, id: string, path: string, file: ArchivedFile): Promise<void> {
  const { size, mode, uid, gid, mtime } = file.header;
  const archive = pack();
  archive.entry({ name: path.slice(1), type: "file", size, mode, uid, gid, mtime }, file.content);
  archive.finalize();
  const query = { path: "/", copyUIDGID: "false", noOverwriteDirNonDir: "true" };
  await docker.transport.send({ ...archiveCall(id, "/"), method: "PUT", query, body: await buffer(archive) });
}

/** Reads no more than the start of it, however much it holds. */
export async function isEmptyFolder(docker: Docker, id: string, path: string): Promise<boolean> {
  const types: string[] = [];
  await walk(docker, archiveCall(id, path), ({ type }) => types.push(type) < 2 && type === "directory");
  return types.length === 1 && types[0] === "directory";
}

/** The paths that have been added or changed on top of its image, with the folders above them. */
export async function listChangedPaths(docker: Docker, id: string): Promise<string[]> {
  const changes = await docker.transport.read(changesSchema, {
    path: `/containers/${id}/changes`,
    timeout: 10 * minute,
  });
  return changes.filter(({ Kind }) => Kind !== deleted).map(({ Path }) => Path);
}

/** The regular files outside its mounts that pass a test. This reads the whole of the container. */
export async function findFiles(docker: Docker, id: string, test: (header: Header) => boolean): Promise<string[]> {
  const found: string[] = [];
  await walk(docker, { path: `/containers/${id}/export` }, (header) => {
    if (header.type === "file" && test(header)) found.push(`/${header.name.replace(/^\.?\//, "")}`);
    return true;
  });
  return found;
}
