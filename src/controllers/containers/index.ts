import {
  Container,
  ContainerUpdate,
  canonicalReference,
  Host,
  Image,
  Rollout,
  releasesOf,
  Settings,
  second,
  UpdatePolicy,
} from "../../api/index.js";
import type { Indexer } from "../../client/index.js";
import {
  containersByHost,
  containersByRollout,
  containersOf,
  containersOn,
  getTarget,
} from "../../client/runtime/listers.js";
import {
  cycleWarnings,
  imageName,
  listUnsupportedChecks,
  loginWarnings,
  restoreWarnings,
} from "../../rollout/index.js";
import { watchFailures } from "../failed-digests.js";
import { byImage, containersByRepository, parseRepository } from "../images/usage.js";
import { seriesKey } from "../rollouts.js";
import { type Context, defineController, done, namesOf, requeueAfter, watch } from "../runtime/index.js";
import { assignRollout } from "./assign-rollout.js";
import { findUpdate } from "./find-update.js";
import { joinStack, listStack, stackWarnings } from "./stacks.js";

const containersBySeries: Indexer<Container> = ({ status }) => [
  seriesKey(status.policy?.name, canonicalReference(status.image) ?? ""),
];

/** The containers, and those in their stacks that have an update, which may depend on them. */
function withPeers(containers: readonly Container[], context: Context): string[] {
  const peers = containers.flatMap((container) => listStack(container, context));
  return namesOf([...containers, ...peers.filter(({ status }) => status.update.state === "Available")]);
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
    watch(Image, (image, context) => withPeers(context.cache(Container).by(byImage, image.metadata.name), context)),
    // The watch above misses a skipped tag, which may become suitable when it is pushed again.
    watch(
      Image,
      ({ spec }, { cache }) =>
        namesOf(cache(Container).by(containersByRepository, parseRepository(spec.reference) ?? "")),
      ({ status }) => status.digest,
    ),
    watch(ContainerUpdate, (update, context) => namesOf(containersOf(context, update))),
    watchFailures,
    watch(
      Rollout,
      ({ metadata, spec, status }, { cache }) =>
        namesOf(
          status.decision?.verdict === "Ignored"
            ? releasesOf({ spec }).flatMap(({ policy, image }) =>
                cache(Container).by(containersBySeries, seriesKey(policy, image)),
              )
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
    watch(
      Container,
      (container, context) => withPeers([container], context),
      ({ status: { image, labels, refusal, update } }) => [
        image,
        labels,
        refusal,
        update.state,
        update.image,
        update.digest,
      ],
    ),
  ],
  async reconcile(container, context) {
    const target = getTarget(context, container);
    if (!target) return done();
    const { mode, source, name, track, schedule, minAge, writeBack } = target.policy;
    const joined = await joinStack(target, findUpdate(target, context), context);
    const { update: found, recheckAt } = joined;
    const replaceable = found.state !== "NotApplicable" && !target.policy.pullOnly;
    const unsupported = replaceable ? listUnsupportedChecks(target.policy, target.host.status.features) : [];
    const warnings = [
      ...target.policy.warnings,
      ...loginWarnings(context.cache(Image).get(imageName(container.status.image))),
      ...restoreWarnings(target),
      ...unsupported,
      ...(found.state === "Available" ? stackWarnings(container, context) : []),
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
        writeBack: writeBack || undefined,
      },
      update: await assignRollout(target, joined, context),
      warnings: warnings.length > 0 ? warnings : undefined,
    };
    return recheckAt === undefined ? done(status) : requeueAfter(recheckAt - context.clock.now(), status);
  },
});
