/** What a container could move to on its own, by the Images in the cache. */
import { canonicalReference, Image, parseReference, Rollout, releasesOf } from "../../api/index.js";
import {
  canRollBack,
  decideUpdate,
  type EffectivePolicy,
  hostImageName,
  imageName,
  needsHostCheck,
  nextChoiceTime,
  type Peer,
  type Target,
} from "../../rollout/index.js";
import { rolloutsBySeries, seriesKey } from "../rollouts.js";
import type { Context } from "../runtime/index.js";

export interface Found extends Peer {
  /** The Image of the reference that it runs. */
  image?: Image;
  /** When the result may change with no change to any object. */
  recheckAt?: number;
}

/** The policy, with the versions that a user has ignored added to its excluded tags. */
function withoutIgnored({ container, policy }: Target, { cache }: Context): EffectivePolicy {
  const series = seriesKey(policy.name, canonicalReference(container.status.image) ?? "");
  const patterns = cache(Rollout)
    .by(rolloutsBySeries, series)
    .filter(({ status }) => status.decision?.verdict === "Ignored")
    .flatMap(releasesOf)
    .filter((release) => seriesKey(release.policy, release.image) === series)
    .map(({ image }) => `^${parseReference(image)?.tag.replaceAll(".", "\\.")}$`);
  return { ...policy, excludeTags: [...policy.excludeTags, ...patterns] };
}

export function findUpdate(target: Target, context: Context): Found {
  const { container, host } = target;
  if (host.spec.state === "Decommissioned") {
    const update = {
      state: "NotApplicable",
      reason: "HostDecommissioned",
      message: "Its host is decommissioned.",
    } as const;
    return { container, policy: target.policy, update, checkedAt: 0 };
  }
  const images = context.cache(Image);
  const shared = images.get(imageName(container.status.image));
  const checkedByHost =
    (shared && needsHostCheck(shared) && host.status.features?.includes("inspect-image")) || undefined;
  const lookUp = (name: string): Image | undefined =>
    images.get(checkedByHost ? hostImageName(name, container.spec.host) : name);
  // Docker-Sentinel's agent pulls by tag, so it cannot take a digest that the tag has left.
  const policy = { ...withoutIgnored(target, context), ...(!canRollBack(host) && { minAge: 0 }) };
  const now = context.clock.now();
  const update = { ...decideUpdate(container, policy, lookUp, now), checkedByHost };
  const image = lookUp(imageName(container.status.image));
  return {
    container,
    policy,
    update,
    image,
    nextLabels: update.image ? lookUp(imageName(update.image))?.status.versionLabels : undefined,
    checkedAt: Date.parse(image?.status.lastCheck ?? "") || 0,
    recheckAt: nextChoiceTime(container, update, policy.minAge, lookUp, now),
  };
}
