/** Whether a container works, and whether its release is to blame if not. Imports only the Docker adapter, api, disk and proto. */
export { type Baseline, baselineSchema, emptyBaseline, recordBaseline } from "./baseline.js";
export {
  type ExitCause,
  type ExitEvidence,
  type HealthContext,
  type HealthDialect,
  parseTimestamp,
} from "./context.js";
export { execWithTimeout } from "./exec.js";
export { readRecordedExit } from "./exits.js";
export { isUnhealthy } from "./health-check.js";
export { type Criteria, Monitor } from "./monitor.js";
export { NetworkNamespaces } from "./namespaces.js";
export { type Failure, isSettled, type Observation, startTimesOf, stopSettleTime } from "./observation.js";
export { readListeningPorts } from "./ports.js";
export { Timer } from "./timer.js";
