/** The generic API machinery: the one write path, and the HTTP API over it. */

export { secretAdmission } from "./admission/secrets.js";
export { signingKeyAdmission } from "./admission/signing-keys.js";
export type { AgentAnswer, AgentCommand, Agents, AgentVerb } from "./agents.js";
export { auditBackgroundCommits } from "./audit/changes.js";
export { AuditLog } from "./audit/log.js";
export { addAuditNote } from "./audit/requests.js";
export * from "./caller.js";
export { createUpgradeListener } from "./console/upgrades.js";
export { type Enrollment, generateToken } from "./enrollment.js";
export { type AppOptions, createApp } from "./http/app.js";
export type { Services } from "./http/route.js";
export { httpServerOptions } from "./http/server-options.js";
export { Objects } from "./objects/objects.js";
export { serverSideApply } from "./objects/patch.js";
export { type Transaction, typed } from "./objects/transaction.js";
export * from "./replicas.js";
export { routes } from "./routes/index.js";
