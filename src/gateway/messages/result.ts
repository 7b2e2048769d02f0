/** Parses an agent's result for an update or for its probation. */
import { type ContainerUpdate, isDigest } from "../../api/index.js";
import { fromDuration, type UpdateResult } from "../../proto/index.js";
import { type ProbationReport, probationOutcomes } from "../../rollout/index.js";
import { maxLogLength, maxNameLength, truncate, truncateList } from "../transport/limits.js";
import { parseFinding } from "./container.js";

export type Outcome = Omit<ContainerUpdate["status"], "startedAt" | "finishedAt">;

/** An update's outcome with the length of the probation that follows, or a report on an earlier update's probation. */
export type AgentResult =
  { outcome: Outcome; probation: number; digest?: string } | { follows: string; report: ProbationReport };

const phases = new Map<string, Outcome["phase"]>([
  ["success", "Succeeded"],
  ["rollback", "RolledBack"],
  ["skipped", "Skipped"],
]);

function parseOutcome(result: UpdateResult, canRollBack: boolean): Outcome {
  const phase = phases.get(result.outcome) ?? "Failed";
  // An agent that cannot roll back may have failed after it removed the container.
  const unexplained = phase === "Failed" && !canRollBack ? "OutcomeUnknown" : undefined;
  const hasMembers = result.hooks.some(({ containerName }) => containerName && containerName !== result.containerName);
  return {
    phase,
    reason: truncate(result.reason, 100) ?? unexplained,
    message: truncate(result.error),
    logs: result.logs.slice(-maxLogLength) || undefined,
    hooks: truncateList(result.hooks.slice(0, 16))?.map(({ phase, containerName, exitCode, output, error }) => ({
      phase: phase.slice(0, 100),
      container: hasMembers ? truncate(containerName, maxNameLength) : undefined,
      exitCode,
      output: output.slice(-maxLogLength) || undefined,
      error: truncate(error),
    })),
    warnings: truncateList(result.warnings.slice(0, 20))?.map(parseFinding),
  };
}

export function parseResult(result: UpdateResult, canRollBack: boolean): AgentResult {
  const outcome = parseOutcome(result, canRollBack);
  if (!result.follows) {
    // Without the name before it, it is the ID of a local image.
    const [, digest = ""] = result.newDigest.split("@");
    const probation = result.probation ? fromDuration(result.probation) : 0;
    return { outcome, probation, digest: isDigest(digest) ? digest : undefined };
  }
  const { reason, message, logs, warnings } = outcome;
  const known = probationOutcomes.find((each) => each === result.outcome) ?? "inconclusive";
  return {
    follows: result.follows.slice(0, maxNameLength),
    report: { outcome: known, reason, message, logs, warnings },
  };
}
