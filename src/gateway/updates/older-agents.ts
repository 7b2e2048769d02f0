/** Compensates, as far as a server can, for an agent that lacks the probation feature. */
import { type ContainerUpdate, minute } from "../../api/index.js";
import { findPolicy, getHistory } from "../../client/runtime/listers.js";
import { feature } from "../../proto/index.js";
import { hasWarning, listUnsupportedChecks } from "../../rollout/index.js";
import type { AgentState } from "../connections/agent-state.js";
import type { GatewayContext } from "../context.js";
import type { Outcome } from "../messages/result.js";
import { RpcError } from "../transport/errors.js";
import { truncate } from "../transport/limits.js";
import { beginProbation, probationLength } from "./probation.js";

/** Adds to a successful update the checks that were skipped, and a probation that the server watches. */
function withProbation(context: GatewayContext, agent: AgentState, update: ContainerUpdate, outcome: Outcome): Outcome {
  const policy = findPolicy(context, update.spec.host, update.spec.container);
  if (!policy || hasWarning(outcome, "NotVerified")) return outcome;
  const warnings = [...(outcome.warnings ?? []), ...listUnsupportedChecks(policy, agent.info.features)];
  const length = agent.supports(feature.rollback) ? probationLength(context, update, policy) : 0;
  return {
    ...outcome,
    warnings: warnings.length > 0 ? warnings : undefined,
    probation: beginProbation(length, "Server", context.clock.now()),
  };
}

/** Starts a restored container. An older agent leaves it stopped, even if the failed release caused the stop. */
async function startRestored(
  context: GatewayContext,
  agent: AgentState,
  { spec }: ContainerUpdate,
  outcome: Outcome,
): Promise<Outcome | undefined> {
  const previous = getHistory(context, spec.host, spec.container).findLast(
    (each) => each.spec.action === "Update" && (each.status.phase === "Succeeded" || each.status.probation),
  );
  if (!hasWarning(outcome, "NotVerified") || !previous || hasWarning(previous.status, "NotVerified")) return outcome;
  const { session } = agent;
  if (!session) return undefined;
  const reply = await session
    .request({ $case: "containerAction", value: { containerName: spec.container, action: "start" } }, minute)
    .catch((error: unknown) => {
      if (error instanceof RpcError) return { value: { error: error.message } };
      throw error;
    });
  const error = "error" in reply.value && truncate(reply.value.error);
  if (error && session.disconnect) return undefined;
  const warnings = outcome.warnings?.filter(({ reason }) => reason !== "NotVerified");
  const started = { ...outcome, warnings: warnings?.length ? warnings : undefined };
  const message = `The previous release is in place, and did not start. ${error}`;
  return error ? { ...started, phase: "Failed", reason: "RestoreFailed", message } : started;
}

/** The outcome to store. Undefined if it has to wait for the agent's next stream, on which the result comes again. */
export async function completeOutcome(
  context: GatewayContext,
  agent: AgentState,
  update: ContainerUpdate,
  outcome: Outcome,
): Promise<Outcome | undefined> {
  if (outcome.phase !== "Succeeded" || update.spec.action === "Pull") return outcome;
  return update.spec.action === "Update"
    ? withProbation(context, agent, update, outcome)
    : startRestored(context, agent, update, outcome);
}
