/** Sends a host's ContainerUpdates to its agent, one at a time. */
import { ContainerUpdate, Host, second, timestamp } from "../../api/index.js";
import { activeUpdatesByHost, checkPendingUpdate, findContainer } from "../../client/runtime/listers.js";
import { feature } from "../../proto/index.js";
import { isActive, sortHistory } from "../../rollout/index.js";
import type { AgentState } from "../connections/agent-state.js";
import type { Session } from "../connections/session.js";
import type { GatewayContext } from "../context.js";
import { verifyDigest } from "./older-agents.js";
import { buildRequest, findUnsupported } from "./request.js";
import { finishUpdate } from "./results.js";

const refreshTimeout = 30 * second;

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
  const unsupported = findUnsupported(agent, request);
  if (unsupported) {
    const message = `Its agent cannot ${unsupported}. Replace it with Sentinel's newest.`;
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
