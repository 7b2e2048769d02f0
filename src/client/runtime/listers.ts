/** Indexes and lookups over the informer cache, which relate hosts, containers and updates. */
import {
  type Certificate,
  Container,
  ContainerUpdate,
  containerKeysOf,
  Host,
  Rollout,
  UpdatePolicy,
} from "../../api/index.js";
import {
  buildTarget,
  type ContainerLookup,
  type EffectivePolicy,
  type History,
  isActive,
  isOnProbation,
  sortHistory,
  type Target,
  whyNotDispatch,
} from "../../rollout/index.js";
import type { Indexer } from "../index.js";
import type { RuntimeContext } from "./context.js";

export type View = Pick<RuntimeContext, "cache" | "settings">;

export const certificatesByHost: Indexer<Certificate> = ({ spec }) => [spec.host];
export const containersByHost: Indexer<Container> = ({ spec }) => [spec.host];
export const containersByRollout: Indexer<Container> = ({ status }) => [status.update.rollout];
export const updatesByRollout: Indexer<ContainerUpdate> = ({ spec }) => [spec.rollout];
export const activeUpdatesByHost: Indexer<ContainerUpdate> = (update) => (isActive(update) ? [update.spec.host] : []);
export const updatesByHost: Indexer<ContainerUpdate> = ({ spec }) => [spec.host];
export const probationsByHost: Indexer<ContainerUpdate> = (update) => (isOnProbation(update) ? [update.spec.host] : []);
const containersByKey: Indexer<Container> = ({ spec }) => [`${spec.host}/${spec.name}`];
const updatesByContainer: Indexer<ContainerUpdate> = containerKeysOf;

export function findContainer({ cache }: View, host: string, name: string): Container | undefined {
  return cache(Container).by(containersByKey, `${host}/${name}`)[0];
}

export function containersOn(view: View, host: string): ContainerLookup {
  return (name) => findContainer(view, host, name);
}

/** The containers that an update replaces, as far as they exist. */
export function containersOf(view: View, update: ContainerUpdate): Container[] {
  return containerKeysOf(update).flatMap((key) => view.cache(Container).by(containersByKey, key));
}

export function getHistory({ cache }: View, host: string, name: string): History {
  return sortHistory(cache(ContainerUpdate).by(updatesByContainer, `${host}/${name}`));
}

/** Undefined if the container's Host has been deleted and the Container not yet. */
export function getTarget(view: View, container: Container): Target | undefined {
  const host = view.cache(Host).get(container.spec.host);
  if (!host) return undefined;
  return buildTarget(container, {
    host,
    policies: view.cache(UpdatePolicy).list(),
    settings: view.settings(),
    history: getHistory(view, container.spec.host, container.spec.name),
    lookUp: (name) => findTarget(view, container.spec.host, name),
  });
}

export function findTarget(view: View, host: string, name: string): Target | undefined {
  const container = findContainer(view, host, name);
  return container && getTarget(view, container);
}

export function findPolicy(view: View, host: string, name: string): EffectivePolicy | undefined {
  return findTarget(view, host, name)?.policy;
}

/** Checks the gates again for a Pending update, and says why it must not start. */
export function checkPendingUpdate(view: View, update: ContainerUpdate, now: number): string | undefined {
  const { host, container, rollout = "" } = update.spec;
  const target = findTarget(view, host, container);
  return whyNotDispatch(update, { target, rollout: view.cache(Rollout).get(rollout), now });
}
