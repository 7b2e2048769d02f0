import type { ContainerUpdate } from "./generated/kinds.js";

export type AttemptResult = ContainerUpdate["status"]["phase"] | "OnProbation" | "RollingBack";

/** An attempt in one word. Its phase is Succeeded from the verdict on, which says too much while its probation is open. */
export function resultOfUpdate({ status: { phase, probation } }: ContainerUpdate): AttemptResult {
  if (probation?.phase === "Running") return "OnProbation";
  return probation?.phase === "RollingBack" ? "RollingBack" : phase;
}
