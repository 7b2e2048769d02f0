/** Whether an update may start. Everything that starts or predicts one asks here, and `list.ts` has the gates. */
import { type Move, movesOf, type Rollout } from "../../api/index.js";
import { runsDigest } from "../images.js";
import type { Target } from "../target.js";
import type { BlockedReason, Candidate, Gate } from "./gate.js";
import { gates } from "./list.js";

export * from "./gate.js";

function checkGate(gate: Gate, candidate: Candidate): BlockedReason | undefined {
  if (candidate.action === "Rollback" && !gate.blocksRollback) return undefined;
  if (candidate.trigger === "User" && gate.userMayBypass) return undefined;
  return gate.check(candidate);
}

/** A candidate for each container that moves, in the order of the moves. */
export function withMembers(candidate: Candidate): Candidate[] {
  if (!candidate.moves) return [candidate];
  return candidate.moves.flatMap(({ container: name, image, digest }) => {
    if (name === candidate.container.spec.name) return candidate;
    const member = candidate.lookUp(name);
    return member ? { ...candidate, awaitedDependency: undefined, ...member, image, digest } : [];
  });
}

/** The reason of the first closed gate, or undefined if the candidate may start. */
export function findBlockedReason(candidate: Candidate): BlockedReason | undefined {
  const members = withMembers(candidate);
  for (const gate of gates) {
    for (const member of members) {
      const reason = checkGate(gate, member);
      if (reason) return reason;
    }
  }
  return undefined;
}

/** The reasons of all closed gates. */
export function listBlockedReasons(candidate: Candidate): BlockedReason[] {
  const members = withMembers(candidate);
  return gates.flatMap((gate) => members.flatMap((member) => checkGate(gate, member) ?? []).slice(0, 1));
}

/** The update that a rollout would make on a container. */
export function rolloutCandidate(target: Target, rollout: Rollout, now: number): Candidate {
  const { image = rollout.spec.image, stack, digest: own = "" } = target.container.status.update;
  const action = target.policy.pullOnly ? "Pull" : "Update";
  const digest = stack ? own : rollout.spec.digest;
  const fields = { action, image, digest, moves: stack?.members, trigger: "Rollout", rollout, now } as const;
  // Several times faster than a spread, which counts when a rollout has thousands of containers.
  return Object.assign({}, target, fields);
}

/** The way back for each member of the container's last update that still runs what that gave it. */
function listMovesBack({ container, history, lookUp }: Target): Move[] | undefined {
  const last = history.findLast(({ spec, status }) => spec.action !== "Pull" && status.phase === "Succeeded");
  if (!last?.spec.members) return undefined;
  const moves = movesOf(last).flatMap(({ container: name, digest }) => {
    const member = lookUp(name)?.container;
    const { image, digest: previous = "" } = member?.status.previous ?? {};
    return member && image && runsDigest(member, digest) ? { container: name, image, digest: previous } : [];
  });
  return moves.some((move) => move.container === container.spec.name) ? moves : undefined;
}

/** The return of a container to the image that it ran before. The image and digest are empty if there is none. */
export function rollbackCandidate(target: Target, trigger: Candidate["trigger"], now: number): Candidate {
  const { image = "", digest = "" } = target.container.status.previous ?? {};
  return { ...target, action: "Rollback", image, digest, moves: listMovesBack(target), trigger, now };
}
