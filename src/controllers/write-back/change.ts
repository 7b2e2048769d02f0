/** The edit to one project's files in a branch, and its description for a commit or a pull request. */
import { posix } from "node:path";
import { ComposeError, planEdits } from "../../adapters/compose/index.js";
import type { Branch, NewCommit } from "../../adapters/git/index.js";
import { canonicalReference, parseReference, repositoryOf } from "../../api/index.js";
import { stepBetween } from "../../rollout/index.js";
import type { DesiredImage, DesiredProject } from "./desired.js";

export interface Change extends NewCommit {
  title: string;
  /** In Markdown. */
  body: string;
}

/** Anything else in the file is a person's own choice, such as a later version. */
function supersedes({ image, replaces, action }: DesiredImage, written: string): boolean {
  const [present, wanted] = [parseReference(written), parseReference(image)];
  if (!present || !wanted || repositoryOf(present) !== repositoryOf(wanted)) return false;
  if (present.tag === wanted.tag && (!present.digest || !wanted.digest || present.digest === wanted.digest))
    return false;
  const wasReplaced = (other: string): boolean =>
    canonicalReference(other) === canonicalReference(written) && (!present.digest || other.endsWith(present.digest));
  return replaces.some(wasReplaced) || (action === "Update" && stepBetween(present.tag, wanted.tag) !== undefined);
}

const code = (text: string): string => `\`${text.replace(/[`\p{C}]/gu, " ")}\``;

function describeEvidence({ action, rollout, hosts, provenHosts }: DesiredImage): string {
  const running = `It runs on ${hosts} host${hosts === 1 ? "" : "s"}`;
  if (action === "Rollback") return `${running}, after a rollback.`;
  const { decision, succeededAt } = rollout?.status ?? {};
  return [
    `${running}, and passed all its checks and its probation on ${provenHosts}.`,
    rollout && `Rollout ${code(rollout.metadata.name)} succeeded at ${succeededAt}.`,
    decision && `${code(decision.by)} approved it.`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** Undefined if the branch needs no change. Throws ComposeError. */
export async function planChange(
  { folder, files, images }: DesiredProject,
  branch: Branch,
): Promise<Change | undefined> {
  // Files of variables often hold secrets, and so are not in Git.
  const read = async (path: string): Promise<string | undefined> =>
    (await branch.read(path.slice(1))) ?? (/\.ya?ml$/.test(path) || files.includes(path) ? undefined : "");
  let chosen: DesiredImage[] = [];
  const { edits, before } = await planEdits({ folder, files, read }, ({ services }) => {
    if (!images.some(({ service }) => services.has(service)))
      throw new ComposeError(
        `${files.join(" and ")} has none of the services ${images.map(({ service }) => service).join(", ")}. Check writeBack.git.paths.`,
      );
    chosen = images.filter((each) => supersedes(each, String(services.get(each.service)?.image)));
    return chosen;
  });
  if (edits.length === 0) return undefined;
  const tags = [...new Set(chosen.map(({ image }) => parseReference(image)?.tag))];
  const what = posix.basename(folder) || chosen.map(({ service }) => service).join(", ");
  const title = `Update ${what} to ${tags.join(", ")}`.slice(0, 200);
  const items = chosen.map(
    (each) =>
      `- ${code(each.service)} goes from ${code(String(before.services.get(each.service)?.image))} to ${code(each.image)}, with the digest ${code(each.digest)}. ${describeEvidence(each)}`,
  );
  const body = items.join("\n");
  return {
    title,
    body,
    message: `${title}\n\n${body}\n`,
    files: edits.map(({ path, after }) => ({ path: path.slice(1), content: after })),
  };
}
