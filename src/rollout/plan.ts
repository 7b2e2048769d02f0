/** What the planner returns, and what its parts need to write one. */
import type { ContainerUpdate, Draft, Rollout } from "../api/index.js";
import type { Progress } from "./progress.js";

type Status = Rollout["status"];

export interface Plan {
  status: Partial<Status> & Pick<Status, "phase">;
  start: Draft<ContainerUpdate>[];
  /** When to plan again, if nothing changes before. */
  requeueAt?: number;
}

/** A plan that starts nothing. */
export function report(phase: Status["phase"], message: string, requeueAt?: number): Plan {
  return { status: { phase, message }, start: [], requeueAt };
}

export function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? "" : "s"}`;
}

export function earliest(times: (number | undefined)[]): number | undefined {
  return times.reduce((first, time) => (time === undefined ? first : Math.min(time, first ?? time)), undefined);
}

export function describeFailures({ failures }: Progress): string {
  const [first] = failures;
  const cause = first?.spec.cause === "Unhealthy" ? "It turned unhealthy during its soak." : first?.status.message;
  const more = failures.length > 1 ? ` and ${count(failures.length - 1, "other")}` : "";
  return `It failed on ${first?.spec.host}/${first?.spec.container}${more}. ${cause ?? ""}`.trim();
}
