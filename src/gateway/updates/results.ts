import { ContainerUpdate, movesOf, timestamp } from "../../api/index.js";
import { normal, recordEvent, warning } from "../../client/runtime/index.js";
import { findContainer, updatesByHost } from "../../client/runtime/listers.js";
import { feature } from "../../proto/index.js";
import { isActive } from "../../rollout/index.js";
import type { AgentState } from "../connections/agent-state.js";
import type { GatewayContext } from "../context.js";
import type { AgentResult, Outcome } from "../messages/result.js";
import { completeOutcome } from "./older-agents.js";
import { beginProbation, storeReport } from "./probation.js";

/** Ends a Running update, and records an Event on its container. An update that has already ended is left alone. */
export async function finishUpdate(
  context: GatewayContext,
  { metadata, spec }: ContainerUpdate,
  outcome: Outcome,
): Promise<void> {
  const finished = await context.objects.transact((transaction) => {
    const current = transaction.find(ContainerUpdate, metadata.name)?.object;
    if (current?.metadata.uid !== metadata.uid || current.status.phase !== "Running") return undefined;
    return transaction.setStatus(ContainerUpdate, metadata.name, {
      ...outcome,
      finishedAt: timestamp(transaction.now),
    });
  });
  if (!finished) return;
  const { phase, message = "" } = outcome;
  const [reason, what] = (
    { Update: ["Updated", "Updated to"], Pull: ["Pulled", "Pulled"], Rollback: ["Reverted", "Went back to"] } as const
  )[spec.action];
  for (const { container, image } of movesOf({ spec })) {
    const event =
      phase === "Succeeded"
        ? normal(reason, `${what} ${image}.${outcome.probation ? " It is on probation." : ""}`)
        : (phase === "Skipped" ? normal : warning)(phase, `${image}: ${message}`);
    await recordEvent(context, findContainer(context, spec.host, container) ?? finished, event);
  }
}

/** Returns false if the result has to wait for the agent's next stream. */
async function storeResult(
  context: GatewayContext,
  agent: AgentState,
  requestId: string,
  result: AgentResult,
): Promise<boolean> {
  const uid = "follows" in result ? result.follows : requestId;
  const known = context
    .cache(ContainerUpdate)
    .by(updatesByHost, agent.identity.host)
    .find(({ metadata }) => metadata.uid === uid);
  // The cache may not have the previous result yet.
  const update = known && context.objects.peek(ContainerUpdate, known.metadata.name)?.object;
  if (update?.metadata.uid !== uid) return true;
  if ("follows" in result) {
    // The store has lost the update's own result. The agent is asked for both again.
    if (isActive(update)) agent.session?.queried.delete(update.metadata.name);
    else await storeReport(context, update, result.report);
    return true;
  }
  if (update.status.phase !== "Running") return true;
  const watched = result.outcome.phase === "Succeeded" && update.spec.action === "Update";
  const outcome = agent.supports(feature.probation)
    ? { ...result.outcome, probation: beginProbation(watched ? result.probation : 0, "Agent", context.clock.now()) }
    : await completeOutcome(context, agent, update, result);
  if (outcome) await finishUpdate(context, update, outcome);
  return outcome !== undefined;
}

/** A result is acknowledged only once it is stored. One that matches no update on this host changes nothing. */
export async function storeResults(
  context: GatewayContext,
  agent: AgentState,
  results: readonly [requestId: string, result: AgentResult][],
): Promise<void> {
  for (const [requestId, result] of results) {
    if (!(await storeResult(context, agent, requestId, result))) return;
    agent.results.delete(requestId);
    agent.session?.sent.delete(requestId);
    if (agent.supports(feature.acks)) agent.session?.send("", { $case: "resultAck", value: { requestId } });
  }
}
