/** The indexes and look-ups by which controllers find their way between hosts, containers and attempts. */
import { Container, ContainerUpdate, Host, Image, Rollout, UpdatePolicy } from "../api/index.js";
import type { Indexer } from "../client/index.js";
import {
  type History,
  imageName,
  inOrder,
  isActive,
  type Neighbours,
  predecessorsOf,
  resolvePolicy,
  type Subject,
} from "../policy/index.js";
import type { Context } from "./runtime/index.js";

type View = Pick<Context, "cache" | "settings">;

export const containersByHost: Indexer<Container> = ({ spec }) => [spec.host];
export const containersByRollout: Indexer<Container> = ({ status }) => [status.update.rollout];
export const attemptsByRollout: Indexer<ContainerUpdate> = ({ spec }) => [spec.rollout];
export const activeAttemptsByHost: Indexer<ContainerUpdate> = (attempt) =>
  isActive(attempt) ? [attempt.spec.host] : [];
const containersByPlace: Indexer<Container> = ({ spec }) => [`${spec.host}/${spec.name}`];
const attemptsByPlace: Indexer<ContainerUpdate> = ({ spec }) => [`${spec.host}/${spec.container}`];

export function containerAt({ cache }: View, host: string, name: string): Container | undefined {
  return cache(Container).by(containersByPlace, `${host}/${name}`)[0];
}

export function neighboursOn(view: View, host: string): Neighbours {
  return (name) => containerAt(view, host, name);
}

export function historyAt({ cache }: View, host: string, name: string): History {
  return inOrder(cache(ContainerUpdate).by(attemptsByPlace, `${host}/${name}`));
}

/** Whether a container's update is under way, or a check that may find one is. */
function isAboutToMove(view: View, { spec, status }: Container): boolean {
  if (historyAt(view, spec.host, spec.name).some(isActive)) return true;
  if (status.policy?.mode !== "auto" || status.update.state === "NotApplicable") return false;
  const image = view.cache(Image).get(imageName(status.image));
  const checking = image?.status.observedGeneration !== image?.metadata.generation;
  if (checking || status.update.reason === "Checking") return true;
  const rollout = view.cache(Rollout).get(status.update.rollout ?? "");
  if (!rollout || status.update.state !== "Available" || status.update.reason === "HeldBack") return false;
  return rollout.status.phase === "Progressing" || rollout.status.observedGeneration === undefined;
}

/** Undefined while the container's Host is gone and it has yet to follow. */
export function subjectFor(view: View, container: Container): Subject | undefined {
  const host = view.cache(Host).get(container.spec.host);
  if (!host) return undefined;
  const policy = resolvePolicy(container, host, view.cache(UpdatePolicy).list(), view.settings());
  return { container, host, policy, history: historyAt(view, container.spec.host, container.spec.name) };
}

/** The name of a dependency whose update should go before this container's. */
export function awaitedBy(view: View, { container, policy }: Subject): string | undefined {
  if (!container.status.dependsOn) return undefined;
  const { rollout } = container.status.update;
  const goesFirst = (other: Container): boolean => {
    if (rollout === undefined || other.status.update.rollout !== rollout) return isAboutToMove(view, other);
    // Within one rollout, waiting on the rollout's own phase would be waiting on oneself.
    return (
      other.status.policy?.mode === policy.mode &&
      historyAt(view, other.spec.host, other.spec.name).every(
        (attempt) => attempt.spec.rollout !== rollout || isActive(attempt),
      )
    );
  };
  return predecessorsOf(container, neighboursOn(view, container.spec.host)).find(goesFirst)?.spec.name;
}
