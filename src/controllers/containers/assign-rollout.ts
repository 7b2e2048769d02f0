import { type Container, canonicalReference, ignoring, Rollout, releasesOf } from "../../api/index.js";
import { findDrift, findHold, type Peer, runningDigests, sinceRetry, type Target } from "../../rollout/index.js";
import { withFailures } from "../failed-digests.js";
import { type Context, derivedName } from "../runtime/index.js";
import type { Joined } from "./stacks.js";

type UpdateStatus = Container["status"]["update"];

/** Stacks that move to the same images under the same policies share a Rollout, on whichever hosts they are. */
function draftRollout(members: readonly Peer[]): (Pick<Rollout, "spec"> & { metadata: { name: string } }) | undefined {
  const releases = members.map(({ policy, update: { image = "", digest = "" } }) => ({
    policy: policy.name,
    image: canonicalReference(image) ?? "",
    digest,
  }));
  const [first, ...others] = new Map(releases.map((release) => [JSON.stringify(release), release])).values();
  if (!first?.image || !first.digest) return undefined;
  const { policy, image, digest } = first;
  const rest = others.map((release) => JSON.stringify(release)).sort();
  const name = derivedName(image.slice(image.lastIndexOf("/") + 1), policy, image, digest, ...rest);
  return { metadata: { name }, spec: { ...first, members: others.length > 0 ? others : undefined } };
}

/** A check that fails midway must not make a rollout look finished. */
function keepRollout({ container, policy }: Target, update: UpdateStatus, { cache }: Context): UpdateStatus {
  const rollout = cache(Rollout).get(container.status.update.rollout ?? "");
  const own = rollout ? releasesOf(rollout).filter((release) => release.policy === policy.name) : [];
  const stays =
    update.state === "Unknown"
      ? own.length > 0 && !own.some(({ digest }) => runningDigests(container).includes(digest))
      : own.some(({ digest }) => digest === update.digest);
  return stays ? { ...update, rollout: rollout?.metadata.name } : update;
}

/** Gives an available update its Rollout, which is created if this container is the first to want it. */
export async function assignRollout(
  target: Target,
  { update, members, isOpen }: Joined,
  context: Context,
): Promise<UpdateStatus> {
  if (update.state === "Unknown" || isOpen) return keepRollout(target, update, context);
  const draft = update.state === "Available" ? draftRollout(members) : undefined;
  if (!draft) return update;
  const { name } = draft.metadata;
  const rollout = context.cache(Rollout).get(name);
  if (!rollout) await context.client.create(Rollout, draft).catch(ignoring("AlreadyExists"));
  const history = sinceRetry(target.history, rollout?.status.retriedAt);
  const hold = findHold(history, releasesOf(draft));
  if (hold) {
    const { host, name: containerName } = target.container.spec;
    const message = `It was rolled back from this digest (ContainerUpdate ${hold.metadata.name}). Run "sentinelctl update ${host}/${containerName}" to try again.`;
    return { ...update, rollout: name, reason: "HeldBack", message };
  }
  const drift = findDrift(target, history, update.image ?? "", context.clock.now());
  if (drift) return { ...update, rollout: name, reason: "Drifted", message: drift };
  return withFailures({ ...update, rollout: name }, context);
}
