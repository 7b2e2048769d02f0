/** Hands a host's ContainerUpdates to its agent, one at a time. */
import { ContainerUpdate, Host, second, timestamp } from "../api/index.js";
import { objectionToStart } from "../controllers/container-updates.js";
import { activeAttemptsByHost, containerAt, subjectFor } from "../controllers/fleet.js";
import { type Hook, inOrder, isActive } from "../policy/index.js";
import { feature, toDuration, UpdateContainerRequest } from "../proto/index.js";
import type { GatewayContext } from "./context.js";
import type { Link } from "./link.js";
import { finishAttempt } from "./results.js";
import type { Session } from "./session.js";

const probePatience = 30 * second;

async function requestFor(
  context: GatewayContext,
  link: Link,
  { spec }: ContainerUpdate,
): Promise<UpdateContainerRequest> {
  const container = containerAt(context, spec.host, spec.container);
  const policy = container && subjectFor(context, container)?.policy;
  const hook = (given: Hook | undefined): UpdateContainerRequest["preUpdate"] =>
    given && { command: given.command, timeout: toDuration(given.timeout) };
  const { gracePeriod, healthTimeout } = policy ?? {};
  return UpdateContainerRequest.create({
    containerName: spec.container,
    targetImage: spec.image,
    targetDigest: spec.digest,
    expectedImage: spec.fromImage,
    gracePeriod: gracePeriod === undefined ? undefined : toDuration(gracePeriod),
    healthTimeout: healthTimeout === undefined ? undefined : toDuration(healthTimeout),
    startFirst: policy?.startFirst,
    preUpdate: hook(policy?.preUpdate),
    postUpdate: hook(policy?.postUpdate),
    imageCleanup: policy?.imageCleanup,
    stopSignal: policy?.stopSignal,
    hardening: policy?.hardening,
    pullOnly: spec.action === "Pull",
    restorePrevious: spec.action === "Rollback",
    credentials: link.supports(feature.rollback) ? await context.pullCredentials(spec.image) : undefined,
  });
}

async function deliver(context: GatewayContext, link: Link, session: Session, attempt: ContainerUpdate): Promise<void> {
  const { uid } = attempt.metadata;
  if (attempt.spec.action !== "Update" && !link.supports(feature.rollback)) {
    // Docker-Sentinel's agent would take either for a plain update.
    if (attempt.spec.action === "Pull")
      session.send(uid, { $case: "pullImage", value: { imageRef: attempt.spec.image, credentials: undefined } });
    const message = "Its agent does not report on a pull, and cannot roll back. Replace it with Sentinel's.";
    return finishAttempt(context, attempt, { phase: "Skipped", reason: "NotSupported", message });
  }
  const request = await requestFor(context, link, attempt);
  if (request.hardening && attempt.spec.action === "Update" && !link.supports(feature.hardening)) {
    const message = "Its agent cannot apply the hardening that the policy asks for. Replace it with Sentinel's newest.";
    return finishAttempt(context, attempt, { phase: "Skipped", reason: "NotSupported", message });
  }
  session.send(uid, { $case: "updateContainer", value: request });
  session.sent.add(uid);
}

/** An agent without acknowledgements loses a result with its stream, so its containers have to tell. */
function guessOutcome(context: GatewayContext, attempt: ContainerUpdate): Promise<void> {
  const { host, container, digest } = attempt.spec;
  const now = containerAt(context, host, container)?.status;
  if (now?.digest === digest && (now.created ?? "") >= (attempt.status.startedAt ?? "").slice(0, 19)) {
    return finishAttempt(context, attempt, { phase: "Succeeded" });
  }
  const message =
    "The stream broke before the agent reported, and it keeps no results. Look at the container on that machine.";
  return finishAttempt(context, attempt, { phase: "Failed", reason: "OutcomeUnknown", message });
}

/** A stream can be dead for a minute before it shows. An answer proves it live, and the containers fresh. */
function probe(link: Link, session: Session, uid: string): void {
  const state = { uid, answered: false };
  session.probe = state;
  session.ask({ $case: "listContainers", value: {} }, probePatience).then(
    () => {
      state.answered = true;
      link.wake();
    },
    () => {
      if (session.probe === state) session.probe = undefined;
      link.wake();
    },
  );
}

/**
 * An attempt is stored as Running before it is sent, and sent again on each new stream until its result is stored.
 * Its uid is the request id, so the agent runs it once however often it arrives.
 */
export async function dispatch(context: GatewayContext, link: Link, session: Session): Promise<void> {
  const { cache, objects } = context;
  const { host } = link.identity;
  // There is no telling which of two machines this stream leads to.
  if (objects.peek(Host, host)?.object.status.duplicateIdentity) return;
  // The cache may not have heard yet of a result that has just been stored.
  const active = inOrder(cache(ContainerUpdate).by(activeAttemptsByHost, host))
    .flatMap(({ metadata }) => objects.peek(ContainerUpdate, metadata.name)?.object ?? [])
    .filter(isActive);
  const running = active.find(({ status }) => status.phase === "Running");
  if (running) {
    if (session.sent.has(running.metadata.uid)) return;
    return link.supports(feature.acks) ? deliver(context, link, session, running) : guessOutcome(context, running);
  }
  const next = active.find((attempt) => !objectionToStart(attempt, context));
  if (!next) return;
  if (session.probe?.uid !== next.metadata.uid) return probe(link, session, next.metadata.uid);
  if (!session.probe.answered) return;
  const startedAt = timestamp(context.clock.now());
  await deliver(
    context,
    link,
    session,
    await objects.updateStatus(ContainerUpdate, { ...next, status: { ...next.status, phase: "Running", startedAt } }),
  );
}
