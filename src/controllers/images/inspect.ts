import { catchRegistryError, RegistryError, type Repository } from "../../adapters/registry/index.js";
import type { Image } from "../../api/index.js";
import { isVersionTag, newerTags, restyledTag, stepBetween } from "../../rollout/index.js";
import type { ImageUsage } from "./usage.js";

type Status = Image["status"];
type Running = NonNullable<Status["running"]>[number];

export interface CheckResult {
  /** Absent if the tag is gone. */
  current?: Pick<Status, "digest" | "platforms" | "created" | "versionLabels">;
  running: Running[];
  /** Absent if the tag is not a version. */
  tags?: RegistryError | (Pick<Status, "newerTags" | "restyledTag"> & { incomplete?: string });
  pullsLeft?: number;
}

/** For each of patch, minor and major, so that many majors cannot crowd out the patches. */
const maxNewerTags = 250;

async function readTags(repository: Repository, tag: string): Promise<CheckResult["tags"]> {
  const { tags, incomplete } = await repository.tags();
  const newer = newerTags(tag, tags);
  const kept = ["patch", "minor", "major"].flatMap((step) =>
    newer.filter((other) => stepBetween(tag, other) === step).slice(-maxNewerTags),
  );
  return { newerTags: kept, restyledTag: restyledTag(tag, tags), incomplete };
}

/** What was once found stays found, even after the registry has deleted it. */
async function readRunning(repository: Repository, digest: string, before: Status): Promise<Running> {
  const wasCurrent = digest === before.digest;
  if (wasCurrent && before.platforms) return { digest, found: true, platforms: before.platforms };
  const earlier = before.running?.find((record) => record.digest === digest);
  if (earlier?.found) return earlier;
  const manifest = (!earlier || (await repository.has(digest))) && (await repository.manifest(digest));
  return manifest ? { digest, found: true, platforms: manifest.builds } : { digest, found: wasCurrent };
}

async function readCurrent(
  repository: Repository,
  digest: string,
  usage: ImageUsage,
  before: Status,
): Promise<CheckResult["current"]> {
  const { platforms, created, versionLabels }: Partial<Status> = digest === before.digest ? before : {};
  // While every container runs this digest, its content affects no decision, and is not worth pull quota.
  const needed = usage.candidate || usage.runningDigests.some((other) => other !== digest);
  if ((platforms && versionLabels) || (!needed && repository.metered))
    return { digest, platforms, created, versionLabels };
  return { digest, ...(await repository.describe(digest)) };
}

/** One check. What a digest holds never changes, so only a digest that is new is fetched. */
export async function inspect(
  repository: Repository,
  tag: string,
  usage: ImageUsage,
  before: Status,
): Promise<CheckResult> {
  const { runningDigests } = usage;
  const digest = await repository.resolveTag(tag);
  const current = digest ? await readCurrent(repository, digest, usage, before) : undefined;
  const running: Running[] = [];
  for (const other of runningDigests) if (other !== digest) running.push(await readRunning(repository, other, before));
  const tags = isVersionTag(tag) ? await readTags(repository, tag).catch(catchRegistryError) : undefined;
  if (!digest && !running.some((record) => record.found)) {
    const message = `The registry has no ${repository.name}:${tag}. Check the name and the tag, or push it.`;
    if (!tags || tags instanceof RegistryError || runningDigests.length === 0) {
      throw new RegistryError("NotFound", message);
    }
  }
  return { current, running, tags, pullsLeft: repository.pullsLeft };
}
