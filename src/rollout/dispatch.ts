import type { ContainerUpdate, Rollout } from "../api/index.js";
import { findBlockedReason, formatBlockedReason } from "./gates/index.js";
import { isActive } from "./history.js";
import type { Target } from "./target.js";

function isStoppedByFailure({ status: { failed = 0, phase } }: Rollout): boolean {
  return failed > 0 && ["Halted", "RollingBack", "RolledBack"].includes(phase);
}

/** Why a Pending update must not start after all. A gate may have closed since it was created. */
export function whyNotDispatch(
  { metadata, spec }: ContainerUpdate,
  { target, rollout, now }: { target: Target | undefined; rollout: Rollout | undefined; now: number },
): string | undefined {
  if (!target) return `${spec.host}/${spec.container} is gone.`;
  const { action, image, digest } = spec;
  // After a failed probation the service is down, so its rollback does not depend on its rollout.
  const trigger = spec.cause === "Unhealthy" ? "Probation" : spec.rollout ? "Rollout" : "User";
  if (trigger === "Rollout") {
    if (!rollout) return "Its rollout is gone.";
    if (action !== "Rollback" && isStoppedByFailure(rollout)) return "Its rollout has stopped.";
  }
  // Only a rollout's update gives way to other active ones, since it is planned again. The gateway queues the rest.
  const givesWay = trigger === "Rollout" && action !== "Rollback";
  const blocked = findBlockedReason({
    ...target,
    history: target.history.filter((update) => (givesWay ? update.metadata.name !== metadata.name : !isActive(update))),
    action,
    image,
    digest,
    trigger,
    rollout: trigger === "Rollout" ? rollout : undefined,
    now,
  });
  return blocked && formatBlockedReason(blocked);
}
