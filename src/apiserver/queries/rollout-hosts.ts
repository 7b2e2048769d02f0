import {
  Container,
  ContainerUpdate,
  containerKeysOf,
  Host,
  Rollout,
  type RolloutCell,
  type RolloutHosts,
  UpdatePolicy,
} from "../../api/index.js";
import {
  isActive,
  isFailure,
  isHostReady,
  isOnProbation,
  resolveLimits,
  sinceRetry,
  sortHistory,
} from "../../rollout/index.js";
import { system } from "../caller.js";
import type { Objects } from "../objects/objects.js";

/** The kinds whose changes can change the result. */
export const rolloutHostsKinds = [Rollout, Container, ContainerUpdate, Host, UpdatePolicy];

/** A host shows the first of these that any of its containers is in. */
const precedence: RolloutCell["state"][] = [
  "Updating",
  "Failed",
  "Undone",
  "OnProbation",
  "Away",
  "Waiting",
  "Updated",
];

/** Undefined for an attempt that settles nothing: one that was skipped, or a failure from before a retry. */
function stateAfter(attempt: ContainerUpdate, { status }: Rollout): RolloutCell["state"] | undefined {
  if (isActive(attempt)) return "Updating";
  if (isFailure(attempt) || attempt.spec.cause === "Unhealthy")
    return sinceRetry([attempt], status.retriedAt).length > 0 ? "Failed" : undefined;
  if (isOnProbation(attempt)) return "OnProbation";
  if (attempt.status.phase !== "Succeeded") return undefined;
  return attempt.spec.action === "Rollback" ? "Undone" : "Updated";
}

/** One cell for each host of a Rollout, by step. Whoever may see a Rollout may see all the hosts that it updates. */
export async function listRolloutHosts(objects: Objects, name: string): Promise<RolloutHosts> {
  const rollout = await objects.get(Rollout, name, "0");
  const all = objects.as(system);
  const attempts = await all.list(ContainerUpdate, { fieldSelector: `spec.rollout=${name}`, resourceVersion: "0" });
  const mayRead = objects.permitted(ContainerUpdate.readPermission);

  const containers = new Map<string, RolloutCell | undefined>();
  for (const attempt of sortHistory(attempts.items)) {
    const [{ host }, state] = [attempt.spec, stateAfter(attempt, rollout)];
    const shown = mayRead(attempt) ? attempt.metadata.name : undefined;
    for (const key of containerKeysOf(attempt)) containers.set(key, state && { host, state, attempt: shown });
  }
  for (const { spec, status } of (await all.list(Container, { resourceVersion: "0" })).items) {
    if (status.update.rollout !== name || containers.get(`${spec.host}/${spec.name}`)) continue;
    const host = all.peek(Host, spec.host)?.object;
    const state = host && isHostReady(host) ? "Waiting" : "Away";
    containers.set(`${spec.host}/${spec.name}`, { host: spec.host, state });
  }

  const hosts = new Map<string, RolloutCell>();
  for (const cell of containers.values()) {
    const other = cell && hosts.get(cell.host);
    if (cell && (!other || precedence.indexOf(cell.state) < precedence.indexOf(other.state)))
      hosts.set(cell.host, cell);
  }
  const cells = [...hosts.values()].sort((a, b) => Number(a.state === "Away") - Number(b.state === "Away"));
  const { steps } = resolveLimits(all.peek(UpdatePolicy, rollout.spec.policy ?? "")?.object.spec.rollout, cells.length);
  return {
    steps: steps
      .map(({ hosts: upTo, soak }, at) => ({ soak, cells: cells.slice(steps[at - 1]?.hosts ?? 0, upTo) }))
      .filter((step) => step.cells.length > 0),
  };
}
