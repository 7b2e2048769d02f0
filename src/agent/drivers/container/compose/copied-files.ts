/**
 * The files that Compose copies into a container for configs and secrets with inline content. Only their paths are
 * stored. Their contents are copied from one container to the next.
 */
import { posix } from "node:path";
import { minute, second } from "../../../../api/index.js";
import {
  findFiles,
  type Inspection,
  isOutOfResources,
  isRefusal,
  listChangedPaths,
  readFile,
  statPath,
  writeFile,
} from "../../../docker/index.js";
import { type Member, nameOf, UpdateError, warn } from "../../../update/index.js";
import type { Run } from "../run.js";
import type { ComposeService } from "./file.js";

const maxFileBytes = 16 * 2 ** 20;
/** How long after a creation, or before a start, Compose may do its copying. */
const copyTime = 10 * minute;
/** Each costs a request. */
const maxPathsToStat = 100;

/**
 * Finds the files that the Compose file names and, since that may be missing or edited, those with Compose's timestamp:
 * whole seconds, as in tar, between the container's creation and its start. A file that a program writes has a fraction
 * of a second, and one that it unpacks is older.
 */
export async function findCopiedFiles(
  { docker }: Run,
  { Id, Created, State, Mounts }: Inspection,
  { targets, complete }: ComposeService,
): Promise<string[]> {
  const isMounted = (path: string): boolean =>
    Mounts.some(({ Destination }) => `${path}/`.startsWith(`${Destination}/`));
  const changed = await listChangedPaths(docker, Id);
  const folders = new Set(changed.map((path) => posix.dirname(path)));
  const leaves = changed.filter((path) => !folders.has(path) && !isMounted(path));
  const written = new Set(leaves);
  // A target may lie behind a link, as /var/run is one. One that is not among the changes is the image's own file.
  const named = targets
    .flatMap((target) => [target, target.replace(/^\/var\/run\//, "/run/")])
    .filter((path) => written.has(path));

  // Compose stamps them by its own clock, which is another machine's if its file is.
  const tolerance = complete ? second : 5 * minute;
  const from = Date.parse(Created) - tolerance;
  const until = Date.parse(State.StartedAt) > 0 ? Date.parse(State.StartedAt) + tolerance : Number.POSITIVE_INFINITY;
  // With a complete Compose file, exclude what the program unpacked long after creation and long before the last start.
  const isMidLife = (time: number): boolean => complete && time > from + copyTime && time < until - copyTime;
  const isInCopyWindow = (time: number): boolean => time >= from && time <= until && !isMidLife(time);
  let candidates = leaves;
  if (leaves.length > maxPathsToStat) {
    const sameName = (path: string): boolean =>
      targets.some((target) => posix.basename(target) === posix.basename(path));
    candidates = complete
      ? leaves.filter((path) => path.startsWith("/run/secrets/") || sameName(path))
      : (await findFiles(docker, Id, ({ mtime }) => isInCopyWindow(mtime.getTime()))).filter((path) =>
          written.has(path),
        );
  }

  const found: string[] = [];
  for (const path of new Set([...named, ...candidates])) {
    const stat = await statPath(docker, Id, path);
    if (stat?.type !== "file") continue;
    const marked = !/\.\d/.test(stat.mtime) && isInCopyWindow(Date.parse(stat.mtime)) && stat.size <= maxFileBytes;
    if (marked || named.includes(path)) found.push(path);
  }
  return found;
}

/**
 * Copies them into a container that has not started, with Compose's kind of timestamp so that the next update finds
 * them.
 */
export async function transferCopiedFiles(
  run: Run,
  member: Member,
  created: Inspection,
  isRollback: boolean,
): Promise<void> {
  const { docker } = run;
  const { original, model, replacementId } = member;
  const paths = new Set([...(original.container.CopiedFiles ?? []), ...(model?.container.CopiedFiles ?? [])]);
  const mtime = new Date(Math.floor(Date.parse(created.Created) / second) * second);
  const transfer = async (path: string): Promise<string | undefined> => {
    const file =
      (await readFile(docker, original.container.Id, path, maxFileBytes)) ??
      (replacementId ? await readFile(docker, replacementId, path, maxFileBytes) : undefined);
    if (!file) return "it is gone, or is larger than 16 MiB";
    await writeFile(docker, created.Id, path, { ...file, header: { ...file.header, mtime } });
    return undefined;
  };
  for (const path of paths) {
    const problem = await transfer(path).catch((error: unknown) => {
      if (!isRefusal(error) || isOutOfResources(error)) throw error;
      return error.message;
    });
    if (!problem) continue;
    const what = `${path}, which Compose copied into ${nameOf(member)}, could not be carried over: ${problem}.`;
    if (!isRollback)
      throw new UpdateError("skipped", "FileNotKept", `${what} Mount it from a file, or update with Compose.`);
    warn(run, "FileNotKept", `${what} Run "docker compose up -d --force-recreate".`);
  }
}
