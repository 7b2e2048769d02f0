/** Reads a commit's manifests from git's object store. Nothing is checked out, so no link, filter or hook has any effect. */
import { setImmediate as nextTurn } from "node:timers/promises";
import { type GitRepository, gitPathParts } from "../../api/index.js";
import {
  type Manifest,
  ManifestError,
  type Problem,
  problemAt,
  type ReadResult,
  readManifests,
} from "../../api/manifest/index.js";
import { parseYaml } from "../yaml/index.js";
import { oneLine, SyncError } from "./errors.js";
import type { Git } from "./git.js";
import { limits, mebibyte } from "./limits.js";

type Spec = GitRepository["spec"];

export interface Commit {
  /** What the ref pointed at, which for an annotated tag is not the commit. */
  tip: string;
  /** The branch that HEAD led to, where the spec names no ref. Leave it out to have HEAD looked up again. */
  defaultBranch?: string;
  id: string;
  subject: string;
  /** One or more valid manifests, or else the error. */
  content: Manifest[] | SyncError;
}

interface TreeEntry {
  mode: string;
  id: string;
  file: string;
}

interface Blob {
  file: string;
  bytes: Buffer;
}

const symlink = "120000";
const submodule = "160000";
const manifestName = /\.(ya?ml|json)$/i;

function refOf({ branch, tag }: Spec): string {
  return tag ? `refs/tags/${tag}` : branch ? `refs/heads/${branch}` : "HEAD";
}

/**
 * Asks for the branches or the tags alone, since a forge has a ref for every pull request. git can ask for HEAD only
 * together with all other refs.
 */
export async function lookUp(git: Git, ref: string): Promise<{ tip?: string; target?: string }> {
  const only = ref === "HEAD" ? "--symref" : ref.startsWith("refs/tags/") ? "--tags" : "--heads";
  const lines = String(await git.run(["ls-remote", only, "--", git.remote, ref])).split("\n");
  // The pattern also matches the end of a longer name.
  const values = lines.filter((line) => line.endsWith(`\t${ref}`)).map((line) => line.slice(0, line.indexOf("\t")));
  return {
    tip: values.find((value) => !value.startsWith("ref: ")),
    target: values.find((value) => value.startsWith("ref: refs/heads/"))?.slice("ref: ".length),
  };
}

async function findTip(git: Git, spec: Spec, defaultBranch?: string): Promise<Pick<Commit, "tip" | "defaultBranch">> {
  const { tip, target } = await lookUp(git, defaultBranch ?? refOf(spec));
  if (tip) return { tip, defaultBranch: defaultBranch ?? target };
  if (defaultBranch) return findTip(git, spec);
  const missing = spec.tag ? `tag "${spec.tag}"` : spec.branch ? `branch "${spec.branch}"` : "default branch";
  throw new SyncError("NotFound", `The repository has no ${missing}. Push it, or name another branch or tag.`);
}

/** Hidden entries are left out, such as .github, unless the path itself leads into one. */
async function listTree(git: Git, commit: string, path: string): Promise<TreeEntry[]> {
  const listing = String(await git.run(["ls-tree", "-r", "-z", commit, "--", ...(path ? [path] : [])]));
  return [...listing.matchAll(/(\d+) \w+ (\w+)\t([^\0]*)\0/g)]
    .map(([, mode = "", id = "", file = ""]) => ({ mode, id, file }))
    .filter(({ file }) => !/(^|\/)\./.test(file.slice(path.length)));
}

/** A link or submodule may hold manifests. Skipping it silently would look as if they had been deleted. */
function linkProblems({ mode, file }: TreeEntry): Problem[] {
  if (mode === submodule)
    return [{ file, message: "this is a submodule, which is not fetched; move it out of the path" }];
  if (mode !== symlink || (/\.\w+$/.test(file) && !manifestName.test(file))) return [];
  return [{ file, message: "this is a symbolic link, which is not followed; commit the file or folder itself" }];
}

const tooLarge = (what: string): SyncError =>
  new SyncError("TooLarge", `There are over ${what} under the path. Split them among several GitRepositories.`);

export const fetchQuietly = ["fetch", "--quiet", "--no-tags", "--no-recurse-submodules"];
const withoutBlobs = "--filter=blob:none";

const idsOf = (entries: TreeEntry[]): string => entries.map(({ id }) => `${id}\n`).join("");

/** Downloads the files in one request, where git would make one for each. Returns false if the server refuses. */
async function fetchBlobs(git: Git, commit: string, entries: TreeEntry[]): Promise<boolean> {
  const objects = String(await git.run(["rev-list", "--objects", "--quiet", "--missing=print", commit]));
  const absent = new Set(objects.split("\n"));
  const wanted = entries.filter(({ id }) => absent.has(`?${id}`));
  if (wanted.length === 0) return true;
  const args = ["-c", "fetch.negotiationAlgorithm=noop", ...fetchQuietly, withoutBlobs, "--stdin", "--", git.remote];
  return git.run(args, idsOf(wanted)).then(
    () => true,
    () => false,
  );
}

async function readBlobs(git: Git, entries: TreeEntry[]): Promise<Blob[] | SyncError> {
  const listed = String(await git.run(["cat-file", "--batch-check=%(objectsize)"], idsOf(entries)));
  const sizes = listed.split("\n").map(Number);
  if (sizes.reduce((sum, size) => sum + size, 0) > limits.manifestBytes)
    return tooLarge(`${limits.manifestBytes / mebibyte} MiB of manifests`);
  const batch = await git.run(["cat-file", "--batch"], idsOf(entries));
  let end = -1;
  return entries.map(({ file }, index) => {
    // Each has a line before it, and a line break after.
    const start = batch.indexOf("\n", end + 1) + 1;
    end = start + (sizes[index] ?? 0);
    return { file, bytes: batch.subarray(start, end) };
  });
}

/** Yields to the event loop after each document, so that the server stays responsive. */
async function parseBlobs(blobs: Blob[]): Promise<ReadResult> {
  const all: ReadResult = { manifests: [], problems: [] };
  const seen = new Map<string, Manifest>();
  for (const { file, bytes } of blobs) {
    const documents = await parseYaml(bytes, "file").catch((error: unknown) => {
      if (!(error instanceof ManifestError)) throw error;
      all.problems.push({ file, line: error.line, message: error.message });
      return [];
    });
    for (const document of documents) {
      if (all.problems.length >= limits.problems || all.manifests.length > limits.objects) return all;
      const { manifests, problems } = readManifests([{ file, documents: [document] }], seen);
      all.manifests = all.manifests.concat(manifests);
      all.problems.push(...problems);
      await nextTurn();
    }
    if (all.problems.length >= limits.problems) break;
  }
  return all;
}

function kindProblems(manifest: Manifest): Problem[] {
  if (manifest.kind.writePermission) return [];
  return [
    problemAt(manifest, { field: "kind", message: `Sentinel itself writes each ${manifest.kind.kind}; remove this` }),
  ];
}

/** Undefined if the server would not send the files that a filter left out. */
async function readContent(git: Git, commit: string, spec: Spec): Promise<Commit["content"] | undefined> {
  const entries = await listTree(git, commit, gitPathParts(spec.path)?.join("/") ?? "");
  const files = entries.filter(({ mode, file }) => mode.startsWith("100") && manifestName.test(file));
  if (files.length > limits.objects) return tooLarge(`${limits.objects} files`);
  if (!(await fetchBlobs(git, commit, files))) return undefined;
  const blobs = await readBlobs(git, files);
  if (blobs instanceof SyncError) return blobs;
  const { manifests, problems: parseProblems } = await parseBlobs(blobs);
  if (manifests.length > limits.objects) return tooLarge(`${limits.objects} objects`);
  const problems = [...entries.flatMap(linkProblems), ...parseProblems, ...manifests.flatMap(kindProblems)];
  if (problems.length > 0) return new SyncError("InvalidCommit", "", problems);
  if (manifests.length > 0) return manifests;
  return new SyncError("Empty", `There are no manifests at "${spec.path}". Check spec.path, or commit some.`);
}

/** The commit that the ref points at now. It is downloaded only if it is not `known`, and with only the files under the path. */
export async function fetchCommit(git: Git, spec: Spec, known: Commit | undefined): Promise<Commit> {
  const advertised = await findTip(git, spec, known?.defaultBranch);
  if (known?.tip === advertised.tip) return { ...known, ...advertised };
  // A server that knows no filters ignores this one. One that knows them may still refuse single files.
  for (const filter of [[withoutBlobs], []]) {
    await git.init(advertised.tip.length === 64 ? "sha256" : "sha1");
    await git.run([...fetchQuietly, "--depth=1", ...filter, "--", git.remote, refOf(spec)]);
    // The ref may have moved since it was looked up, and HEAD may lead to another branch.
    const [tip = "", id = ""] = String(await git.run(["rev-parse", "FETCH_HEAD", "FETCH_HEAD^{commit}"])).split("\n");
    const defaultBranch = tip === advertised.tip ? advertised.defaultBranch : undefined;
    const subject = oneLine(String(await git.run(["log", "-1", "--format=%s", id])), 200);
    const content = await readContent(git, id, spec);
    if (content) return { tip, defaultBranch, id, subject, content };
  }
  throw new SyncError("FetchFailed", 'The server left files out of the commit. Check that "git clone" works with it.');
}
