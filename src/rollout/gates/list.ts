import { approvalGate } from "./approval.js";
import { availableGate } from "./available.js";
import { backoffGate } from "./backoff.js";
import { dependencyGate } from "./dependency.js";
import { driftGate } from "./drift.js";
import type { Gate } from "./gate.js";
import { heldBackGate } from "./held-back.js";
import { hostGate } from "./host.js";
import { inProgressGate } from "./in-progress.js";
import { minAgeGate } from "./min-age.js";
import { probationGate } from "./probation.js";
import { rolloutPausedGate, rolloutStoppedGate } from "./rollout.js";
import { missingMemberGate, pinnedMemberGate } from "./stack.js";
import { windowGate } from "./window.js";

/** An update starts only when all are open. A Rollout and `plan` report the first that is closed. */
export const gates: readonly Gate[] = [
  rolloutPausedGate,
  rolloutStoppedGate,
  availableGate,
  inProgressGate,
  heldBackGate,
  driftGate,
  pinnedMemberGate,
  missingMemberGate,
  probationGate,
  approvalGate,
  hostGate,
  minAgeGate,
  backoffGate,
  windowGate,
  dependencyGate,
];
