/** Reads a branch's files and adds a commit to it. Nothing is checked out, and no push is forced. */
import type { GitRepository } from "../../api/index.js";
import { fetchQuietly, lookUp } from "./commits.js";
import { SyncError } from "./errors.js";
import type { Git } from "./git.js";
import { mebibyte } from "./limits.js";

export interface Branch {
  tip: string;
  /** Undefined unless the path is a regular file of up to 1 MiB, in UTF-8. */
  read(path: string): Promise<string | undefined>;
}

export interface NewCommit {
  message: string;
  /** Existing files, with their new content. */
  files: { path: string; content: string }[];
}

/** The branch that a GitRepository follows. */
export async function findBaseBranch(git: Git, { branch, tag }: GitRepository["spec"]): Promise<string> {
  if (tag)
    throw new SyncError("Misconfigured", "The GitRepository follows a tag, which takes no commits. Name a branch.");
  const name = branch ?? (await lookUp(git, "HEAD")).target?.slice("refs/heads/".length);
  if (name) return name;
  throw new SyncError("NotFound", "The repository has no default branch. Push one, or name a branch.");
}

async function findFile(git: Git, commit: string, path: string): Promise<{ mode: string; id: string } | undefined> {
  const listing = String(await git.run(["ls-tree", "--long", "-z", commit, "--", path]));
  const [, mode, id, size, name] = /^(100\d{3}) blob (\w+) +(\d+)\t([^\0]*)\0/.exec(listing) ?? [];
  return mode && id && name === path && Number(size) <= mebibyte ? { mode, id } : undefined;
}

/** Undefined if there is no such branch. It replaces what was fetched before. */
export async function fetchBranch(git: Git, name: string): Promise<Branch | undefined> {
  const ref = `refs/heads/${name}`;
  const { tip: advertised } = await lookUp(git, ref);
  if (!advertised) return undefined;
  await git.init(advertised.length === 64 ? "sha256" : "sha1");
  await git.run([...fetchQuietly, "--depth=1", "--", git.remote, ref]);
  const tip = String(await git.run(["rev-parse", "FETCH_HEAD"])).trim();
  return {
    tip,
    async read(path) {
      const file = await findFile(git, tip, path);
      const bytes = file && (await git.run(["cat-file", "blob", file.id]));
      return bytes && Buffer.from(String(bytes)).equals(bytes) ? String(bytes) : undefined;
    },
  };
}

/** Pushes a child of `parent` to the named branch. Returns its ID, or undefined if someone else pushed there first. */
export async function commitTo(
  git: Git,
  name: string,
  parent: Branch,
  { message, files }: NewCommit,
): Promise<string | undefined> {
  const run = async (args: string[], input?: string): Promise<string> => String(await git.run(args, input)).trim();
  await run(["read-tree", parent.tip]);
  for (const { path, content } of files) {
    const { mode = "100644" } = (await findFile(git, parent.tip, path)) ?? {};
    const id = await run(["hash-object", "-w", "--no-filters", "--stdin"], content);
    await run(["update-index", "--cacheinfo", mode, id, path]);
  }
  const author = ["-c", "user.name=Sentinel", "-c", "user.email=sentinel@localhost"];
  const id = await run([...author, "commit-tree", "-p", parent.tip, await run(["write-tree"])], message);
  const ref = `refs/heads/${name}`;
  try {
    await run(["push", "--quiet", "--", git.remote, `${id}:${ref}`]);
    return id;
  } catch (error) {
    const { tip = parent.tip } = await lookUp(git, ref);
    if (tip !== parent.tip) return tip === id ? id : undefined;
    if (!(error instanceof SyncError) || !["Unauthorized", "FetchFailed"].includes(error.reason)) throw error;
    throw new SyncError(
      "Unauthorized",
      `The server refused the push to ${name}. Give the credentials the right to write, or use pullRequest if the branch is protected.`,
    );
  }
}
