import { type ContainerUpdate, movesOf, type Rollout } from "../api/index.js";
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
  const withoutThis = (each: Target): Target => ({
    ...each,
    history: each.history.filter((other) => (givesWay ? other.metadata.name !== metadata.name : !isActive(other))),
  });
  const blocked = findBlockedReason({
    ...withoutThis(target),
    lookUp(name) {
      const member = target.lookUp(name);
      return member && withoutThis(member);
    },
    moves: spec.members && movesOf({ spec }),
    action,
    image,
    digest,
    trigger,
    rollout: trigger === "Rollout" ? rollout : undefined,
    now,
  });
  return blocked && formatBlockedReason(blocked);
}
