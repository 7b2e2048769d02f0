/** What each round of a campaign does. It follows from the seed and the round's number alone. */
import { createHash } from "node:crypto";
import { type FaultKind, faultKinds } from "./faults.js";
import type { Phase } from "./phases.js";
import type { ReleaseKind } from "./releases.js";

export interface Round {
  number: number;
  release: ReleaseKind;
  fault: FaultKind;
  /** The fault strikes `jitter` ms after the agent is seen in this phase or a later one. */
  phase: Phase;
  jitter: number;
  /** Milliseconds until the fault is taken away, or what was killed is started again. */
  duration: number;
  /** Whether a stalled pull breaks off in the end, or goes on. */
  breaksOff: boolean;
}

const failsEarly: Phase[] = ["creating", "switching", "verifying", "restoring", "restoring"];
const failsLate: Phase[] = ["verifying", "retiring", "probation", "rolling back", "rolling back", "rolling back"];
const targets: Record<ReleaseKind, Phase[]> = {
  sound: ["pulling", "creating", "switching", "verifying", "retiring", "probation", "probation"],
  "crashes at once": failsEarly,
  "never listens": failsEarly,
  "crashes late": failsLate,
  "turns unhealthy": failsLate,
};
const releases: ReleaseKind[] = [
  ...(["sound", "sound", "sound", "crashes late", "crashes late"] as const),
  ...(["crashes at once", "never listens", "turns unhealthy"] as const),
];
const maxJitter: Partial<Record<Phase, number>> = { pulling: 50, retiring: 50, verifying: 500, probation: 1500 };

/** In [0, 1). */
const random = (...key: unknown[]) => createHash("sha256").update(key.join()).digest().readUInt32BE() / 2 ** 32;

export function planRound(seed: number, number: number): Round {
  const draw = (what: string, below: number) => Math.floor(random(seed, number, what) * below);
  // Dealt like cards, so that even a short campaign has every kind.
  const deck = Math.floor(number / faultKinds.length);
  const shuffled = faultKinds.toSorted((a, b) => random(seed, deck, a) - random(seed, deck, b));
  const fault = shuffled[number % faultKinds.length];
  const release = releases[draw("release", releases.length)];
  const phase = fault === "stalled pull" ? "pulling" : targets[release][draw("phase", targets[release].length)];
  return {
    number,
    release,
    fault,
    phase,
    jitter: draw("jitter", maxJitter[phase] ?? 250),
    duration: 200 + draw("duration", 3000),
    breaksOff: draw("breaks off", 2) === 0,
  };
}
