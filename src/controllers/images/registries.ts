import { prefixOf, RegistryError } from "../../adapters/registry/index.js";
import { hour, Registry, timestamp, withCondition } from "../../api/index.js";
import { readinessEvent } from "../readiness.js";
import { defineController, done, namesOf, requeueAfter } from "../runtime/index.js";
import {
  accessTo,
  accessVersion,
  byRegistryHost,
  registryClient,
  registryFor,
  watchAccess,
  watchDockerConfig,
} from "./access.js";
import { BackgroundChecks } from "./background.js";
import { retryStatus } from "./status.js";

type Status = Registry["status"];

const checks = new BackgroundChecks<Registry>();

function statusAfterPing({ spec, status }: Registry, error: RegistryError | undefined, now: number): Status {
  const answer = spec.secretRef ? "It answers, and accepts the login." : "It answers.";
  const condition = error
    ? ({ status: "False", reason: error.reason, message: error.message } as const)
    : ({ status: "True", reason: "Reachable", message: answer } as const);
  const conditions = withCondition(status.conditions, { type: "Ready", ...condition }, now);
  return { ...status, lastCheck: timestamp(now), conditions, ...retryStatus(status, error, now) };
}

/** Pings each Registry every hour, and when it or its Secret changes. */
export const registryController = defineController({
  kind: Registry,
  watches: [
    checks.finished,
    watchDockerConfig(Registry),
    ...watchAccess((host, { cache }) => namesOf(cache(Registry).by(byRegistryHost, host))),
  ],

  async absent(name, context) {
    checks.forget(name, context);
  },

  reconcile(registry, context) {
    const { metadata, status } = registry;
    const { clock } = context;
    const host = prefixOf(registry);
    const first = registryFor(host, context)?.metadata.name;
    if (first !== metadata.name) {
      checks.forget(metadata.name, context);
      const message = `Registry "${first}" is for the same host and path, and is the one in use. Delete one of the two.`;
      const condition = { type: "Ready", status: "False", reason: "Duplicate", message } as const;
      const next = { access: undefined, conditions: withCondition(status.conditions, condition, clock.now()) };
      return done(next, readinessEvent(status.conditions, next.conditions));
    }
    const pending = checks.pending(registry, context);
    const access = accessVersion([host], context);
    if (pending && !pending.result) return done();
    if (pending?.result && pending.result.access === access)
      return done(pending.result, readinessEvent(status.conditions, pending.result.conditions));
    const due = status.retryAt ? Date.parse(status.retryAt) : Date.parse(status.lastCheck ?? "") + hour;
    if (access === status.access && due > clock.now()) return requeueAfter(due - clock.now());
    checks.start(
      registry,
      context,
      async () => registryClient(context).ping(await accessTo(host, context)),
      (outcome) => ({
        ...statusAfterPing(registry, outcome instanceof RegistryError ? outcome : undefined, clock.now()),
        access,
      }),
    );
    return done();
  },
});
