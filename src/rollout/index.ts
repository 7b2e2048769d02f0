/** Pure decisions: which policy governs a container, which image it should run, and when its update may start. */

export * from "./available-update.js";
export * from "./dependencies.js";
export * from "./dispatch.js";
export * from "./draft.js";
export * from "./effective-policy.js";
export * from "./forecast.js";
export { approvalWarning } from "./gates/approval.js";
export { findDrift } from "./gates/drift.js";
export * from "./history.js";
export * from "./images.js";
export { readLabels } from "./labels.js";
export { earlierDigests } from "./min-age.js";
export * from "./own-agent.js";
export type { Plan } from "./plan.js";
export * from "./planner.js";
export * from "./probation.js";
export type { RolloutSnapshot } from "./progress.js";
export * from "./requests.js";
export * from "./resolve.js";
export * from "./schedules.js";
export * from "./stacks.js";
export { resolveLimits } from "./steps.js";
export * from "./supervision.js";
export * from "./tags/index.js";
export * from "./tags/version-labels.js";
export * from "./target.js";
export * from "./warnings.js";
