/** What every controller builds on: its context, the skeleton of a reconcile, and leader election. */
export * from "../../client/runtime/index.js";
export * from "./context.js";
export * from "./controller.js";
export * from "./election.js";
