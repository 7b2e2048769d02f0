import type { Container, Rollout } from "../../api/index.js";
import { canRollBack, type Target } from "../target.js";
import type { Gate } from "./gate.js";

export function needsApproval({ container, policy, host }: Target): boolean {
  const { downgrade, needsApproval: isRisky } = container.status.update;
  return policy.mode !== "auto" || !canRollBack(host) || Boolean(downgrade || isRisky);
}

/** A digest that failed in another rollout needs an approval or a retry since then, unless a canary here has passed. */
function isHeldByFailure({ provenHosts, decision, retriedAt }: Rollout["status"], { status }: Container): boolean {
  const { failedAt } = status.update;
  if (!failedAt || provenHosts) return false;
  const approvedAt = decision?.verdict === "Approved" ? decision.time : undefined;
  return ![approvedAt, retriedAt].some((time) => time && Date.parse(time) >= Date.parse(failedAt));
}

/** What a person should know before approving the container's update. */
export function approvalWarning({ status: { update } }: Container): string | undefined {
  return update.reason === "FailedElsewhere" || update.downgrade || update.needsApproval ? update.message : undefined;
}

/** A person must approve an update that is manual, cannot be rolled back, has a warning or has failed elsewhere. */
export const approvalGate: Gate = {
  userMayBypass: true,
  blocksRollback: false,
  check(candidate) {
    const { container, host, policy, rollout, moves, lookUp } = candidate;
    if (!rollout) return undefined;
    const unapproved = needsApproval(candidate) && rollout.status.decision?.verdict !== "Approved";
    if (!unapproved && !isHeldByFailure(rollout.status, container)) return undefined;
    const members = moves?.flatMap((move) => lookUp(move.container)?.container ?? []) ?? [container];
    const causes = [
      ...new Set(members.map(approvalWarning)),
      policy.mode === "auto" && !canRollBack(host) && `The agent on ${container.spec.host} cannot roll back.`,
    ];
    return {
      kind: "Approval",
      message: causes.filter(Boolean).join(" "),
      remedy: `Run "sentinelctl approve ${rollout.metadata.name}" to go ahead.`,
    };
  },
};
