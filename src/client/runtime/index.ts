/**
 * What the gateway and the controllers share, and the package does not export: the informer cache, the work queue, the
 * reconcile loop and the event recorder.
 */
export * from "./cache.js";
export * from "./context.js";
export * from "./events.js";
export * from "./reconciler.js";
export * from "./run.js";
