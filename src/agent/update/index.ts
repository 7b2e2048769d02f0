/** The update state machine, its queue, its journal and probations. It reaches an engine only through a Driver. */

export {
  buildCriteria,
  gracePeriodOf,
  healthTimeoutOf,
  probationPeriodOf,
  selectBaseline,
  wasHealthy,
} from "./criteria.js";
export type { Driver, DriverSource, Update, UpdateContext } from "./driver.js";
export { UpdateError, urgentAdvice } from "./errors.js";
export { loadRecords } from "./records/index.js";
export {
  type Entry,
  type Member,
  nameOf,
  type Participant,
  primaryOf,
  requestFor,
  requestsOf,
  type Step,
  snapshotIdOf,
  warn,
} from "./records/journal.js";
export type { Snapshot } from "./records/snapshots.js";
export { fingerprint } from "./records/store.js";
export { Updater } from "./updater.js";
