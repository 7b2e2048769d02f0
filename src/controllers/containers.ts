import { Container, ContainerUpdate, Host, Image, ignoring, Rollout, Settings, UpdatePolicy } from "../api/index.js";
import type { Indexer } from "../client/index.js";
import {
  cycleThrough,
  decideUpdate,
  type EffectivePolicy,
  holdOn,
  runningDigests,
  type Subject,
  since,
  type Warning,
} from "../policy/index.js";
import { canonicalReference, parseReference } from "../registry/index.js";
import { containerAt, containersByHost, containersByRollout, neighboursOn, subjectFor } from "./fleet.js";
import { byImage, containersByRepository, repositoryIn } from "./images/demand.js";
import { lineOf, rolloutsByLine } from "./rollouts.js";
import { type Context, defineController, derivedName, done, namesOf, watch } from "./runtime/index.js";

type Update = Container["status"]["update"];

const containersByLine: Indexer<Container> = ({ status }) => [
  lineOf(status.policy?.name, canonicalReference(status.image) ?? ""),
];

/** The policy, passing over the versions that a user has ignored. */
function withoutIgnored({ container, policy }: Subject, { cache }: Context): EffectivePolicy {
  const line = cache(Rollout).by(rolloutsByLine, lineOf(policy.name, canonicalReference(container.status.image) ?? ""));
  const ignored = line.filter(({ status }) => status.decision?.verdict === "Ignored");
  const patterns = ignored.map(({ spec }) => `^${parseReference(spec.image)?.tag.replaceAll(".", "\\.")}$`);
  return { ...policy, excludeTags: [...policy.excludeTags, ...patterns] };
}

/** Gives an available update its Rollout, which is opened if this container is the first to want it. */
async function enlist({ container, policy, history }: Subject, update: Update, context: Context): Promise<Update> {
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
  const hold = holdOn(since(history, rollouts.get(name)?.status.retriedAt), digest);
  if (!hold) return { ...update, rollout: name };
  const { host, name: own } = container.spec;
  const message = `It was rolled back from this digest (ContainerUpdate ${hold.metadata.name}). Run "sentinelctl update ${host}/${own}" to try again.`;
  return { ...update, rollout: name, reason: "HeldBack", message };
}

function cycleWarnings(container: Container, context: Context): Warning[] {
  const ring = cycleThrough(container, neighboursOn(context, container.spec.host));
  if (ring.length === 0) return [];
  const message = `${ring.join(", ")} depend on each other, so they are updated in no set order. Remove one of the dependencies.`;
  return [{ reason: "DependencyCycle", message }];
}

const everyContainer = (_object: unknown, { cache }: Context): string[] => namesOf(cache(Container).list());
const onHost = (host: string, { cache }: Context): Container[] => cache(Container).by(containersByHost, host);

/** Resolves each container's policy, says whether it has an update, and opens the Rollout for one. */
export const containerController = defineController({
  kind: Container,
  watches: [
    watch(UpdatePolicy, everyContainer, (policy) => policy.spec),
    watch(Settings, everyContainer, (settings) => settings.spec),
    watch(
      Host,
      (host, context) => namesOf(onHost(host.metadata.name, context)),
      ({ metadata, spec, status }) => [metadata.labels, spec, status.agentVersion, status.features],
    ),
    watch(Image, (image, { cache }) => namesOf(cache(Container).by(byImage, image.metadata.name))),
    // A tag that was passed over is not the container's target, and may become it when it is pushed again.
    watch(
      Image,
      ({ spec }, { cache }) => namesOf(cache(Container).by(containersByRepository, repositoryIn(spec.reference) ?? "")),
      ({ status }) => status.digest,
    ),
    watch(ContainerUpdate, ({ spec }, context) => [containerAt(context, spec.host, spec.container)?.metadata.name]),
    watch(
      Rollout,
      ({ metadata, spec, status }, { cache }) =>
        namesOf(
          status.decision?.verdict === "Ignored"
            ? cache(Container).by(containersByLine, lineOf(spec.policy, spec.image))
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
    const subject = subjectFor(context, container);
    if (!subject) return done();
    const { mode, source, name, track, schedule } = subject.policy;
    const found: Update =
      subject.host.spec.state === "Decommissioned"
        ? { state: "NotApplicable", reason: "HostDecommissioned", message: "Its host is decommissioned." }
        : decideUpdate(container, withoutIgnored(subject, context), (image) => context.cache(Image).get(image));
    const warnings = [...subject.policy.warnings, ...cycleWarnings(container, context)];
    return done({
      policy: { mode, source, name, track, schedule },
      update: await enlist(subject, found, context),
      warnings: warnings.length > 0 ? warnings : undefined,
    });
  },
});
