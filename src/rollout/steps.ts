import { parseDuration, type UpdatePolicy } from "../api/index.js";

export type Strategy = UpdatePolicy["spec"]["rollout"];

export interface Limits {
  /** Cumulative numbers of hosts, each above the last, ending with all of them. */
  steps: { hosts: number; soak: number }[];
  /** Whether the first step is one container, however many its host has. True unless the policy has steps. */
  singleCanary: boolean;
  maxUnavailable: number;
  maxFailures: number;
  onFailure: "Halt" | "Rollback";
}

function resolveCount(amount: number | string, total: number, round: (value: number) => number): number {
  return Math.max(1, typeof amount === "number" ? amount : round((Number.parseInt(amount, 10) * total) / 100));
}

/** A policy's strategy in plain numbers, for a rollout to `total` hosts. Steps of equal size merge, with the longer soak. */
export function resolveLimits(strategy: Strategy, total: number): Limits {
  const steps: Limits["steps"] = [];
  for (const { hosts, soak = "0" } of [...(strategy?.steps ?? [{ hosts: 1 }]), { hosts: "100%", soak: "0" }]) {
    const step = {
      hosts: Math.min(resolveCount(hosts, total, Math.ceil), Math.max(total, 1)),
      soak: parseDuration(soak),
    };
    const last = steps.at(-1);
    if (last && last.hosts >= step.hosts) last.soak = Math.max(last.soak, step.soak);
    else steps.push(step);
  }
  const { maxUnavailable = "10%", maxFailures = 0, onFailure = "Halt" } = strategy ?? {};
  return {
    steps,
    singleCanary: !strategy?.steps,
    maxUnavailable: resolveCount(maxUnavailable, total, Math.floor),
    maxFailures,
    onFailure,
  };
}
