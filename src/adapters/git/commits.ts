/** Reads a commit's manifests from git's object store. Nothing is checked out, so no link, filter or hook has any effect. */
import { setImmediate as nextTurn } from "node:timers/promises";
import { type GitRepository, gitPathParts } from "../../api/index.js";
import {
  type Manifest,
  type Problem,
  problemAt,
  type ReadResult,
  readManifests,
  type Source,
} from "../../api/manifest/index.js";
import { oneLine, SyncError } from "./errors.js";
import type { Git } from "./git.js";
import { limits, mebibyte } from "./limits.js";

type Spec = GitRepository["spec"];

export interface Commit {
  /** What the ref pointed at, which for an annotated tag is not the commit. */
  tip: string;
  id: string;
  subject: string;
  /** One or more valid manifests, or else the error. */
  content: Manifest[] | SyncError;
}

interface TreeEntry {
  mode: string;
  id: string;
  size: number;
  file: string;
}

const symlink = "120000";
const submodule = "160000";
const manifestName = /\.(ya?ml|json)$/i;

function refOf({ branch, tag }: Spec): string {
  return tag ? `refs/tags/${tag}` : branch ? `refs/heads/${branch}` : "HEAD";
}

async function findTip(git: Git, spec: Spec): Promise<string> {
  const ref = refOf(spec);
  // The pattern also matches the end of a longer name.
  const lines = String(await git.run(["ls-remote", "--", git.remote, ref])).split("\n");
  const [tip] = lines.find((line) => line.endsWith(`\t${ref}`))?.split("\t") ?? [];
  if (tip) return tip;
  const missing = spec.tag ? `tag "${spec.tag}"` : spec.branch ? `branch "${spec.branch}"` : "default branch";
  throw new SyncError("NotFound", `The repository has no ${missing}. Push it, or name another branch or tag.`);
}

/** Hidden entries are left out, such as .github, unless the path itself leads into one. */
async function listTree(git: Git, commit: string, path: string): Promise<TreeEntry[]> {
  const listing = String(await git.run(["ls-tree", "-r", "-l", "-z", commit, "--", ...(path ? [path] : [])]));
  return [...listing.matchAll(/(\d+) \w+ (\w+) +(\S+)\t([^\0]*)\0/g)]
    .map(([, mode = "", id = "", size, file = ""]) => ({ mode, id, size: Number(size), file }))
    .filter(({ file }) => !/(^|\/)\./.test(file.slice(path.length)));
}

/** A link or submodule may hold manifests. Skipping it silently would look as if they had been deleted. */
function linkProblems({ mode, file }: TreeEntry): Problem[] {
  if (mode === submodule)
    return [{ file, message: "this is a submodule, which is not fetched; move it out of the path" }];
  if (mode !== symlink || (/\.\w+$/.test(file) && !manifestName.test(file))) return [];
  return [{ file, message: "this is a symbolic link, which is not followed; commit the file or folder itself" }];
}

async function readBlobs(git: Git, entries: TreeEntry[]): Promise<Source[]> {
  const batch = await git.run(["cat-file", "--batch"], entries.map(({ id }) => `${id}\n`).join(""));
  let end = -1;
  return entries.map(({ file, size }) => {
    // Each has a line before it, and a line break after.
    const start = batch.indexOf("\n", end + 1) + 1;
    end = start + size;
    return { file, bytes: batch.subarray(start, end) };
  });
}

/** Yields to the event loop after each file, so that the server stays responsive. */
async function parseSources(sources: Source[]): Promise<ReadResult> {
  const all: ReadResult = { manifests: [], problems: [] };
  const seen = new Map<string, Manifest>();
  for (const source of sources) {
    if (all.problems.length >= limits.problems || all.manifests.length > limits.objects) break;
    const { manifests, problems } = readManifests([source], seen);
    all.manifests = all.manifests.concat(manifests);
    all.problems.push(...problems);
    await nextTurn();
  }
  return all;
}

function kindProblems(manifest: Manifest): Problem[] {
  if (manifest.kind.writePermission) return [];
  return [
    problemAt(manifest, { field: "kind", message: `Sentinel itself writes each ${manifest.kind.kind}; remove this` }),
  ];
}

async function readContent(git: Git, commit: string, spec: Spec): Promise<Commit["content"]> {
  const tooLarge = (what: string): SyncError =>
    new SyncError("TooLarge", `There are over ${what} under the path. Split them among several GitRepositories.`);
  const entries = await listTree(git, commit, gitPathParts(spec.path)?.join("/") ?? "");
  const files = entries.filter(({ mode, file }) => mode.startsWith("100") && manifestName.test(file));
  if (files.length > limits.objects) return tooLarge(`${limits.objects} files`);
  if (files.reduce((sum, { size }) => sum + size, 0) > limits.manifestBytes)
    return tooLarge(`${limits.manifestBytes / mebibyte} MiB of manifests`);
  const { manifests, problems: parseProblems } = await parseSources(await readBlobs(git, files));
  if (manifests.length > limits.objects) return tooLarge(`${limits.objects} objects`);
  const problems = [...entries.flatMap(linkProblems), ...parseProblems, ...manifests.flatMap(kindProblems)];
  if (problems.length > 0) return new SyncError("InvalidCommit", "", problems);
  if (manifests.length > 0) return manifests;
  return new SyncError("Empty", `There are no manifests at "${spec.path}". Check spec.path, or commit some.`);
}

/** The commit that the ref points at now. It is downloaded only if it is not `known`. */
export async function fetchCommit(git: Git, spec: Spec, known: Commit | undefined): Promise<Commit> {
  const advertised = await findTip(git, spec);
  if (known?.tip === advertised) return known;
  await git.run([
    "init",
    "--bare",
    "--quiet",
    "--template=",
    `--object-format=${advertised.length === 64 ? "sha256" : "sha1"}`,
  ]);
  await git.run([
    "fetch",
    "--quiet",
    "--depth=1",
    "--no-tags",
    "--no-recurse-submodules",
    "--",
    git.remote,
    refOf(spec),
  ]);
  // The ref may have moved since it was looked up.
  const [tip = "", id = ""] = String(await git.run(["rev-parse", "FETCH_HEAD", "FETCH_HEAD^{commit}"])).split("\n");
  const subject = oneLine(String(await git.run(["log", "-1", "--format=%s", id])), 200);
  return { tip, id, subject, content: await readContent(git, id, spec) };
}
