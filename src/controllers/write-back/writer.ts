/** Brings a repository's Compose files up to date, by commits or by one pull request for each project. */
import { createHash } from "node:crypto";
import { ComposeError } from "../../adapters/compose/index.js";
import {
  type Branch,
  commitTo,
  Forge,
  fetchBranch,
  findBaseBranch,
  type Git,
  SyncError,
  withGit,
} from "../../adapters/git/index.js";
import { toServiceError } from "../../adapters/services/index.js";
import { type GitRepository, slug } from "../../api/index.js";
import type { Context } from "../runtime/index.js";
import { type Change, planChange } from "./change.js";
import type { DesiredProject } from "./desired.js";

export interface Outcome {
  message?: string;
  pullRequest?: string;
  failed?: boolean;
}

/** How often a change is made again on a branch that keeps moving. */
const maxPushes = 5;

const shortHash = (value: unknown): string =>
  createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, 8);

async function requireBranch(git: Git, name: string): Promise<Branch> {
  const branch = await fetchBranch(git, name);
  if (branch) return branch;
  throw new SyncError("NotFound", `The repository has no branch "${name}". Push it, or name another.`);
}

/** Commits on top of whatever the branch holds. It starts from `base` if it does not exist. Undefined if nothing changes. */
async function commit(git: Git, project: DesiredProject, name: string, base = name): Promise<string | undefined> {
  for (let tries = 0; tries < maxPushes; tries++) {
    const parent = (await fetchBranch(git, name)) ?? (await requireBranch(git, base));
    const change = await planChange(project, parent);
    if (!change) return undefined;
    const id = await commitTo(git, name, parent, change);
    if (id) return id;
  }
  throw new SyncError("FetchFailed", `The branch ${name} moved ${maxPushes} times while the commit was being made.`);
}

async function propose(
  git: Git,
  forge: Forge,
  policy: string,
  project: DesiredProject,
  base: string,
): Promise<Outcome> {
  const prefix = `sentinel/${slug(project.folder, 40) || "compose"}-${shortHash([policy, project.folder])}-`;
  const open = (await forge.list("open", base)).find(({ branch }) => branch.startsWith(prefix));
  const change: Change | undefined = await planChange(project, await requireBranch(git, base));
  if (!change) {
    if (!open || !project.images.some(({ action }) => action === "Rollback")) return { pullRequest: open?.url };
    await forge.close(open);
    return { message: `Closed ${open.url}, as the release was rolled back.` };
  }
  const text = { title: change.title, body: change.body };
  const name =
    open?.branch ?? prefix + shortHash(project.images.map(({ image, lastRollback }) => [image, lastRollback]));
  if (!open && (await forge.list("closed", base)).some(({ branch }) => branch === name))
    return { message: `The pull request from ${name} was closed, and is not opened again.` };
  const id = await commit(git, project, name, base);
  if (open && id) await forge.edit(open, text);
  const { url } = open ?? (await forge.create(name, base, text));
  return { message: `${url} has the change.`, pullRequest: url };
}

function toFailure(error: unknown): Outcome {
  const { message } = error instanceof SyncError || error instanceof ComposeError ? error : toServiceError(error);
  return { message, failed: true };
}

/** A project that fails does not hold up the others. `folder` is for git's temporary files. */
export async function writeProjects(
  { spec }: GitRepository,
  { policy, pullRequest, folder }: { policy: string; pullRequest?: boolean; folder: string },
  projects: readonly DesiredProject[],
  context: Context,
): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  for (const project of projects) {
    const write = async (git: Git): Promise<Outcome> => {
      const base = await findBaseBranch(git, spec);
      if (pullRequest) return propose(git, new Forge(spec, context), policy, project, base);
      const id = await commit(git, project, base);
      return id ? { message: `Committed ${id.slice(0, 12)} to ${base}.` } : {};
    };
    outcomes.push(await withGit(spec, folder, context, write).catch(toFailure));
  }
  return outcomes;
}
