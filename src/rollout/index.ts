/** Pure decisions: which policy governs a container, and what it should move to. Imports only api, registry and schema. */

export * from "./attempts.js";
export * from "./decide.js";
export * from "./dependencies.js";
export * from "./effective-policy.js";
export * from "./forecast.js";
export * from "./images.js";
export { readLabels } from "./labels.js";
export * from "./members.js";
export * from "./own-agent.js";
export * from "./planner.js";
export * from "./resolve.js";
export * from "./schedules.js";
export { limitsOf } from "./steps.js";
