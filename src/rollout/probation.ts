/** How reports change a probation, and which checks an older agent cannot make. */
import { type Container, type ContainerUpdate, type Event, type Host, timestamp } from "../api/index.js";
import type { EffectivePolicy, Warning } from "./effective-policy.js";
import { hasFailedProbation } from "./history.js";

type Status = ContainerUpdate["status"];

export const probationOutcomes = ["passed", "inconclusive", "rolling-back", "rollback", "failed"] as const;

export interface ProbationReport extends Pick<Status, "reason" | "message" | "logs" | "warnings"> {
  outcome: (typeof probationOutcomes)[number];
}

const maxWarnings = 20;

/** The fields of the status that a report changes. Undefined for one that is a repeat or out of date. */
export function applyProbationReport(
  update: ContainerUpdate,
  report: ProbationReport,
  now: number,
): Partial<Status> | undefined {
  const { status } = update;
  const { probation } = status;
  const { outcome, reason, message, logs = status.logs } = report;
  if (!probation || status.phase === "RolledBack") return undefined;
  const verdict = { ...probation, reason, message, finishedAt: timestamp(now) };
  if (outcome === "passed" || outcome === "inconclusive") {
    if (probation.phase === "Running")
      return { probation: { ...verdict, phase: outcome === "passed" ? "Passed" : "Inconclusive" } };
    if (probation.phase !== "RollingBack" || outcome === "passed") return undefined;
    return {
      phase: "Failed",
      reason: "OutcomeUnknown",
      message:
        `${probation.message ?? ""} It is not known whether the previous release is back. ${message ?? ""}`.trim(),
      probation: { ...probation, phase: "Failed" },
    };
  }
  // A failure counts even after the server has given up waiting. Its first report gives its cause and its time.
  const alreadyFailed = hasFailedProbation(update);
  const failure = alreadyFailed ? probation : verdict;
  if (outcome === "rolling-back")
    return alreadyFailed ? undefined : { reason, message, logs, probation: { ...failure, phase: "RollingBack" } };
  if (outcome === "failed" && status.reason === "RestoreFailed") return undefined;
  const all = [...(status.warnings ?? []), ...(report.warnings ?? [])];
  const warnings = [...new Map(all.map((warning) => [warning.message, warning])).values()].slice(-maxWarnings);
  return {
    phase: outcome === "rollback" ? "RolledBack" : "Failed",
    reason: outcome === "rollback" ? (reason ?? failure.reason) : "RestoreFailed",
    message: message ?? failure.message,
    logs,
    warnings: warnings.length > 0 ? warnings : undefined,
    probation: { ...failure, phase: "Failed" },
  };
}

/** The Event for a change that `applyProbationReport` made to an update's status. */
export function probationEvent(
  { spec: { image } }: ContainerUpdate,
  { phase, message, probation }: Partial<Status>,
): Pick<Event, "type" | "reason" | "message"> {
  if (probation?.phase === "Passed")
    return { type: "Normal", reason: "ProbationPassed", message: `${image} has passed its probation.` };
  if (probation?.phase === "Inconclusive")
    return { type: "Normal", reason: "ProbationInconclusive", message: `${image}: ${probation.message ?? ""}` };
  return { type: "Warning", reason: phase ?? "ProbationFailed", message: `${image}: ${message ?? ""}` };
}

/** Whether its agent watches a replacement after the verdict, and is therefore the only judge of it. */
export function supportsProbation(host: Host): boolean {
  return host.status.features?.includes("probation") ?? false;
}

/** What is wrong with a container, judging by its reported state, which cannot tell a crash from a user's stop. */
export function findReportedFailure({ status: { health, state = "" } }: Container): Warning | undefined {
  if (["restarting", "exited", "dead"].includes(state)) return { reason: "Crashed", message: "exited" };
  return health === "unhealthy" ? { reason: "Unhealthy", message: "turned unhealthy" } : undefined;
}

/** The checks that a policy asks for and an agent with these features cannot make. */
export function listUnsupportedChecks(policy: EffectivePolicy, features: readonly string[] = []): Warning[] {
  const warnings: Warning[] = [];
  const warnIfMissing = (feature: string, reason: string, what: string): void => {
    if (!features.includes(feature)) warnings.push({ reason, message: `${what} Upgrade the agent.` });
  };
  if (policy.probation !== 0) {
    const instead = features.includes("rollback")
      ? " The server relies on its reported state, which can miss a quick restart and mistakes a stop for a crash."
      : "";
    warnIfMissing("probation", "ProbationNotSupported", `Its agent cannot watch it after an update.${instead}`);
  }
  if (policy.ports)
    warnIfMissing("ports", "PortsNotChecked", "Its agent cannot check that a replacement listens on its ports.");
  if (policy.probes.length > 0)
    warnIfMissing("probes", "ProbesNotSupported", "Its agent cannot run probes, so its updates are skipped.");
  return warnings;
}
