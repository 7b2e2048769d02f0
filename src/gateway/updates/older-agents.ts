/** Compensates, as far as a server can, for an agent that lacks the probation or the rollback feature. */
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

/** Docker-Sentinel's agent pulls by tag and ignores the digest. This says why it must not be sent an update, if so. */
export async function verifyDigest(
  context: GatewayContext,
  agent: AgentState,
  { spec }: ContainerUpdate,
): Promise<{ reason: string; message: string } | undefined> {
  if (agent.supports(feature.rollback) || spec.action !== "Update") return undefined;
  const digest = await context.resolveDigest(spec.image);
  if (digest === spec.digest) return undefined;
  const cause = "Its agent can only pull by tag, and";
  return digest
    ? {
        reason: "TagMoved",
        message: `${cause} the tag now points to ${digest}, which was not approved. Run "sentinelctl scan", and approve that.`,
      }
    : {
        reason: "DigestUnknown",
        message: `${cause} the registry did not say what the tag points to now. Check the registry, and try again.`,
      };
}

/** The tag can still move between `verifyDigest` and the pull. */
function withPulledDigest({ spec }: ContainerUpdate, outcome: Outcome, digest: string | undefined): Outcome {
  if (!digest || digest === spec.digest) return outcome;
  const message = `Its agent pulled by tag, and reports ${digest} where ${spec.digest} was approved. Check that release.`;
  return { ...outcome, digest, warnings: [...(outcome.warnings ?? []), { reason: "TagMoved", message }] };
}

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
  { outcome, digest }: { outcome: Outcome; digest?: string },
): Promise<Outcome | undefined> {
  if (outcome.phase !== "Succeeded" || update.spec.action === "Pull") return outcome;
  if (!agent.supports(feature.rollback))
    return withProbation(context, agent, update, withPulledDigest(update, outcome, digest));
  return update.spec.action === "Update"
    ? withProbation(context, agent, update, outcome)
    : startRestored(context, agent, update, outcome);
}
