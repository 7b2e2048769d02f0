/** Sends a host's ContainerUpdates to its agent, one at a time. */
import { ContainerUpdate, Host, second, timestamp } from "../../api/index.js";
import { activeUpdatesByHost, checkPendingUpdate, findContainer, findPolicy } from "../../client/runtime/listers.js";
import { feature, Probe as ProbeMessage, toDuration, UpdateContainerRequest } from "../../proto/index.js";
import { type Hook, isActive, type Probe, sortHistory } from "../../rollout/index.js";
import type { AgentState } from "../connections/agent-state.js";
import type { Session } from "../connections/session.js";
import type { GatewayContext } from "../context.js";
import { verifyDigest } from "./older-agents.js";
import { probationLength } from "./probation.js";
import { finishUpdate } from "./results.js";

const refreshTimeout = 30 * second;

function toProbeMessage({ http, tcp, exec, ...timing }: Probe): ProbeMessage {
  const headers = Object.fromEntries((http?.httpHeaders ?? []).map(({ name, value }) => [name, value]));
  const action: ProbeMessage["action"] = http
    ? { $case: "http", value: { port: http.port, path: http.path ?? "/", https: http.scheme === "HTTPS", headers } }
    : tcp
      ? { $case: "tcp", value: tcp }
      : exec && { $case: "exec", value: exec };
  return ProbeMessage.create({ ...timing, action });
}

async function buildRequest(
  context: GatewayContext,
  agent: AgentState,
  update: ContainerUpdate,
): Promise<UpdateContainerRequest> {
  const { spec } = update;
  const policy = findPolicy(context, spec.host, spec.container);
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
    probation: toDuration(probationLength(context, update, policy)),
    ignorePorts: policy?.ports === false,
    // Probes may have been written for the new release, and must not block a rollback.
    probes: spec.action === "Update" ? policy?.probes.map(toProbeMessage) : [],
    // With an older agent, a hook that fails in the broken release would block the rollback.
    preUpdate: spec.action === "Rollback" && !agent.supports(feature.probation) ? undefined : hook(policy?.preUpdate),
    postUpdate: hook(policy?.postUpdate),
    imageCleanup: policy?.imageCleanup,
    stopSignal: policy?.stopSignal,
    hardening: policy?.hardening,
    pullOnly: spec.action === "Pull",
    restorePrevious: spec.action === "Rollback",
    credentials: agent.supports(feature.rollback) ? await context.pullCredentials(spec.image) : undefined,
  });
}

async function deliver(
  context: GatewayContext,
  agent: AgentState,
  session: Session,
  update: ContainerUpdate,
): Promise<void> {
  const { uid } = update.metadata;
  if (update.spec.action !== "Update" && !agent.supports(feature.rollback)) {
    // Docker-Sentinel's agent would treat a pull or a rollback as a plain update.
    if (update.spec.action === "Pull")
      session.send(uid, { $case: "pullImage", value: { imageRef: update.spec.image, credentials: undefined } });
    const message = "Its agent does not report on a pull, and cannot roll back. Replace it with Sentinel's.";
    return finishUpdate(context, update, { phase: "Skipped", reason: "NotSupported", message });
  }
  const request = await buildRequest(context, agent, update);
  const unsupported =
    (request.hardening && !agent.supports(feature.hardening) && "apply the hardening") ||
    (request.probes.length > 0 && !agent.supports(feature.probes) && "run the probes");
  if (unsupported && update.spec.action === "Update") {
    const message = `Its agent cannot ${unsupported} that the policy asks for. Replace it with Sentinel's newest.`;
    return finishUpdate(context, update, { phase: "Skipped", reason: "NotSupported", message });
  }
  session.send(uid, { $case: "updateContainer", value: request });
  session.sent.add(uid);
}

/** An agent without acknowledgements loses a result with its stream, so the outcome is read from its containers. */
function inferOutcome(context: GatewayContext, update: ContainerUpdate): Promise<void> {
  const { host, container, digest } = update.spec;
  const current = findContainer(context, host, container)?.status;
  if (current?.digest === digest && (current.created ?? "") >= (update.status.startedAt ?? "").slice(0, 19)) {
    return finishUpdate(context, update, { phase: "Succeeded" });
  }
  const message =
    "The stream broke before the agent reported, and it keeps no results. Look at the container on that machine.";
  return finishUpdate(context, update, { phase: "Failed", reason: "OutcomeUnknown", message });
}

/** A dead stream can go unnoticed for a minute. A reply proves that it is live and that the containers are current. */
function refreshContainers(
  context: GatewayContext,
  agent: AgentState,
  session: Session,
  update: ContainerUpdate,
): void {
  const state: Session["refresh"] = { uid: update.metadata.uid, answered: false };
  session.refresh = state;
  const listed = session.request({ $case: "listContainers", value: {} }, refreshTimeout);
  listed
    .then(() => verifyDigest(context, agent, update))
    .then(
      (refusal) => {
        Object.assign(state, { answered: true, refusal });
        agent.enqueue();
      },
      () => {
        if (session.refresh === state) session.refresh = undefined;
        agent.enqueue();
      },
    );
}

/**
 * An update is stored as Running before it is sent, and sent again on each new stream until its result is stored.
 * Its uid is the request id, so the agent runs it once however often it arrives.
 */
export async function dispatch(context: GatewayContext, agent: AgentState, session: Session): Promise<void> {
  const { cache, objects } = context;
  const { host } = agent.identity;
  // It is unknown which of the two machines this stream leads to.
  if (objects.peek(Host, host)?.object.status.duplicateIdentity) return;
  // The cache may not have a result that was just stored.
  const active = sortHistory(cache(ContainerUpdate).by(activeUpdatesByHost, host))
    .flatMap(({ metadata }) => objects.peek(ContainerUpdate, metadata.name)?.object ?? [])
    .filter(isActive);
  const running = active.find(({ status }) => status.phase === "Running");
  if (running) {
    if (session.sent.has(running.metadata.uid)) return;
    return agent.supports(feature.acks) ? deliver(context, agent, session, running) : inferOutcome(context, running);
  }
  const next = active.find((update) => !checkPendingUpdate(context, update, context.clock.now()));
  // What was found out for an update is stale once that has had to wait.
  if (session.refresh?.answered && session.refresh.uid !== next?.metadata.uid) session.refresh = undefined;
  if (!next) return;
  if (session.refresh?.uid !== next.metadata.uid) return refreshContainers(context, agent, session, next);
  const { answered, refusal } = session.refresh;
  if (!answered) return;
  session.queried.set(next.metadata.name, { uid: next.metadata.uid, time: context.clock.now() });
  const startedAt = timestamp(context.clock.now());
  const status = { ...next.status, phase: "Running", startedAt } as const;
  const started = await objects.updateStatus(ContainerUpdate, { ...next, status });
  if (refusal) await finishUpdate(context, started, { phase: "Skipped", ...refusal });
  else await deliver(context, agent, session, started);
}
