import type { Repository } from "../../adapters/registry/index.js";
import type { Image } from "../../api/index.js";
import type { ImageUsage } from "./usage.js";

type Status = Image["status"];
type Running = NonNullable<Status["running"]>[number];

export interface Inspection {
  /** Absent if the tag is gone. */
  current?: Pick<Status, "digest" | "platforms" | "created" | "versionLabels">;
  running: Running[];
  pullsLeft?: number;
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
): Promise<Inspection["current"]> {
  const { platforms, created, versionLabels }: Partial<Status> = digest === before.digest ? before : {};
  // While every container runs this digest, its content affects no decision, and is not worth pull quota.
  const needed = usage.candidate || usage.runningDigests.some((other) => other !== digest);
  if ((platforms && versionLabels) || (!needed && repository.metered))
    return { digest, platforms, created, versionLabels };
  return { digest, ...(await repository.describe(digest)) };
}

/** What a digest holds never changes, so only a digest that is new is fetched. */
export async function inspect(
  repository: Repository,
  tag: string,
  usage: ImageUsage,
  before: Status,
): Promise<Inspection> {
  const digest = await repository.resolveTag(tag);
  const current = digest ? await readCurrent(repository, digest, usage, before) : undefined;
  const running: Running[] = [];
  for (const other of usage.runningDigests)
    if (other !== digest) running.push(await readRunning(repository, other, before));
  return { current, running, pullsLeft: repository.pullsLeft };
}
