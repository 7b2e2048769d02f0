import { type Container, type Host, isTrue, type Rollout, type Settings, type UpdatePolicy } from "../api/index.js";
import type { EffectivePolicy } from "./effective-policy.js";
import type { History } from "./history.js";
import { resolvePolicy } from "./resolve.js";

/**
 * A container that may be updated, with everything that the gates read. If you add an input from another kind, have the
 * Rollout and ContainerUpdate controllers watch that kind, so that a change opens or closes the gate at once.
 */
export interface Target {
  container: Container;
  host: Host;
  policy: EffectivePolicy;
  settings: Settings["spec"];
  history: History;
  /** Finds another container on its host, by its name in Docker. */
  lookUp(name: string): Target | undefined;
  /** A container that it depends on, and whose own update goes first. Set only for the planner, which orders updates. */
  awaitedDependency?: string;
}

interface TargetInputs extends Pick<Target, "host" | "settings" | "history" | "lookUp"> {
  policies: readonly UpdatePolicy[];
}

export function buildTarget(container: Container, { policies, ...inputs }: TargetInputs): Target {
  const { host, settings, history, lookUp } = inputs;
  return { container, host, settings, history, lookUp, policy: resolvePolicy(container, host, policies, settings) };
}

/** `host/name`, as users write it. */
export function containerKey({ spec }: Container): string {
  return `${spec.host}/${spec.name}`;
}

export function isHostReady({ spec, status }: Host): boolean {
  return spec.state === "Active" && isTrue(status.conditions, "Ready");
}

/** A rollout waits for a disconnected host, which the release may have taken down, until someone pauses that host. */
export function isAbandoned(host: Host): boolean {
  return host.spec.state !== "Active" && !isTrue(host.status.conditions, "Connected");
}

/** Whether the agent verifies a replacement and can restore the original. Docker-Sentinel's cannot. */
export function canRollBack(host: Host): boolean {
  return host.status.features?.includes("rollback") ?? false;
}

/** For a container that only pulls, the pull is the whole update. */
export function hasPulled({ spec }: Rollout, { policy, history }: Target): boolean {
  return (
    policy.pullOnly &&
    history.some((update) => update.spec.digest === spec.digest && update.status.phase === "Succeeded")
  );
}
