import {
  Container,
  ContainerUpdate,
  canonicalReference,
  Host,
  Image,
  ignoring,
  parseReference,
  Rollout,
  Settings,
  second,
  UpdatePolicy,
} from "../api/index.js";
import type { Indexer } from "../client/index.js";
import {
  containersByHost,
  containersByRollout,
  containersOn,
  findContainer,
  getTarget,
} from "../client/runtime/listers.js";
import {
  canRollBack,
  cycleWarnings,
  decideUpdate,
  type EffectivePolicy,
  findHold,
  hostImageName,
  imageName,
  listUnsupportedChecks,
  loginWarnings,
  needsHostCheck,
  nextChoiceTime,
  restoreWarnings,
  runningDigests,
  sinceRetry,
  type Target,
} from "../rollout/index.js";
import { watchFailures, withFailures } from "./failed-digests.js";
import { byImage, containersByRepository, parseRepository } from "./images/usage.js";
import { rolloutsBySeries, seriesKey } from "./rollouts.js";
import { type Context, defineController, derivedName, done, namesOf, requeueAfter, watch } from "./runtime/index.js";

type UpdateStatus = Container["status"]["update"];

const containersBySeries: Indexer<Container> = ({ status }) => [
  seriesKey(status.policy?.name, canonicalReference(status.image) ?? ""),
];

/** The policy, with the versions that a user has ignored added to its excluded tags. */
function withoutIgnored({ container, policy }: Target, { cache }: Context): EffectivePolicy {
  const series = cache(Rollout).by(
    rolloutsBySeries,
    seriesKey(policy.name, canonicalReference(container.status.image) ?? ""),
  );
  const ignored = series.filter(({ status }) => status.decision?.verdict === "Ignored");
  const patterns = ignored.map(({ spec }) => `^${parseReference(spec.image)?.tag.replaceAll(".", "\\.")}$`);
  return { ...policy, excludeTags: [...policy.excludeTags, ...patterns] };
}

/** What the container could move to, and when that may change with no change to any object. */
function findUpdate(target: Target, context: Context): { update: UpdateStatus; recheckAt?: number } {
  const { container, host } = target;
  if (host.spec.state === "Decommissioned")
    return { update: { state: "NotApplicable", reason: "HostDecommissioned", message: "Its host is decommissioned." } };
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
  return { update, recheckAt: nextChoiceTime(container, update, policy.minAge, lookUp, now) };
}

/** Gives an available update its Rollout, which is created if this container is the first to want it. */
async function assignRollout(
  { container, policy, history }: Target,
  update: UpdateStatus,
  context: Context,
): Promise<UpdateStatus> {
  const rollouts = context.cache(Rollout);
  if (update.state === "Unknown") {
    // A check that fails midway must not make a rollout look finished.
    const rollout = rollouts.get(container.status.update.rollout ?? "");
    const stays =
      rollout && rollout.spec.policy === policy.name && !runningDigests(container).includes(rollout.spec.digest);
    return stays ? { ...update, rollout: rollout.metadata.name } : update;
  }
  const { digest } = update;
  const image = canonicalReference(update.image ?? "");
  if (update.state !== "Available" || !image || !digest) return update;
  const name = derivedName(image.slice(image.lastIndexOf("/") + 1), policy.name, image, digest);
  if (!rollouts.get(name)) {
    await context.client
      .create(Rollout, { metadata: { name }, spec: { policy: policy.name, image, digest } })
      .catch(ignoring("AlreadyExists"));
  }
  const hold = findHold(sinceRetry(history, rollouts.get(name)?.status.retriedAt), digest);
  if (!hold) return withFailures({ ...update, rollout: name }, context);
  const { host, name: containerName } = container.spec;
  const message = `It was rolled back from this digest (ContainerUpdate ${hold.metadata.name}). Run "sentinelctl update ${host}/${containerName}" to try again.`;
  return { ...update, rollout: name, reason: "HeldBack", message };
}

const allContainers = (_object: unknown, { cache }: Context): string[] => namesOf(cache(Container).list());
const onHost = (host: string, { cache }: Context): Container[] => cache(Container).by(containersByHost, host);

/** Resolves each container's policy, says whether it has an update, and creates the Rollout for one. */
export const containerController = defineController({
  kind: Container,
  watches: [
    watch(UpdatePolicy, allContainers, (policy) => policy.spec),
    watch(Settings, allContainers, (settings) => settings.spec),
    watch(
      Host,
      (host, context) => namesOf(onHost(host.metadata.name, context)),
      ({ metadata, spec, status }) => [metadata.labels, spec, status.agentVersion, status.features],
    ),
    watch(Image, (image, { cache }) => namesOf(cache(Container).by(byImage, image.metadata.name))),
    // The watch above misses a skipped tag, which may become suitable when it is pushed again.
    watch(
      Image,
      ({ spec }, { cache }) =>
        namesOf(cache(Container).by(containersByRepository, parseRepository(spec.reference) ?? "")),
      ({ status }) => status.digest,
    ),
    watch(ContainerUpdate, ({ spec }, context) => [findContainer(context, spec.host, spec.container)?.metadata.name]),
    watchFailures,
    watch(
      Rollout,
      ({ metadata, spec, status }, { cache }) =>
        namesOf(
          status.decision?.verdict === "Ignored"
            ? cache(Container).by(containersBySeries, seriesKey(spec.policy, spec.image))
            : cache(Container).by(containersByRollout, metadata.name),
        ),
      ({ status }) => [status.retriedAt, status.decision],
    ),
    watch(
      Container,
      ({ spec, status }, context) =>
        status.dependsOn ? namesOf(onHost(spec.host, context).filter((other) => other.status.dependsOn)) : [],
      ({ status }) => status.dependsOn,
    ),
  ],
  async reconcile(container, context) {
    const target = getTarget(context, container);
    if (!target) return done();
    const { mode, source, name, track, schedule, minAge } = target.policy;
    const { update: found, recheckAt } = findUpdate(target, context);
    const replaceable = found.state !== "NotApplicable" && !target.policy.pullOnly;
    const unsupported = replaceable ? listUnsupportedChecks(target.policy, target.host.status.features) : [];
    const warnings = [
      ...target.policy.warnings,
      ...loginWarnings(context.cache(Image).get(imageName(container.status.image))),
      ...restoreWarnings(target),
      ...unsupported,
      ...cycleWarnings(container, containersOn(context, container.spec.host)),
    ];
    const status = {
      policy: {
        mode,
        source,
        name,
        track,
        schedule,
        minAge: minAge > 0 ? `${Math.ceil(minAge / second)}s` : undefined,
      },
      update: await assignRollout(target, found, context),
      warnings: warnings.length > 0 ? warnings : undefined,
    };
    return recheckAt === undefined ? done(status) : requeueAfter(recheckAt - context.clock.now(), status);
  },
});
