import { status } from "@grpc/grpc-js";
import { Container, Host, ownerReference, sameJson } from "../../api/index.js";
import { type Transaction, typed } from "../../apiserver/index.js";
import { containersByHost } from "../../client/runtime/listers.js";
import type { ContainerInfo } from "../../proto/index.js";
import type { GatewayContext } from "../context.js";
import { containerObjectName, type ObservedStatus, parseContainer } from "../messages/container.js";
import { RpcError } from "../transport/errors.js";
import { maxContainers, maxNameLength, toBatches } from "../transport/limits.js";

function tooManyContainersError(): RpcError {
  return new RpcError(
    status.RESOURCE_EXHAUSTED,
    `The host has over ${maxContainers} containers. Remove the stopped ones that are not needed.`,
  );
}

function hasChanged(stored: Container["status"], observed: ObservedStatus): boolean {
  return !sameJson({ ...stored, ...observed }, stored);
}

/** A change of image or labels invalidates the last update check. */
function nextStatus(stored: Container["status"], observed: ObservedStatus): Partial<Container["status"]> {
  const basis = ({ image, digest, labels, refusal }: ObservedStatus): unknown => [image, digest, labels, refusal];
  if (sameJson(basis(stored), basis(observed))) return observed;
  const { rollout, waiting } = stored.update;
  return {
    ...observed,
    update: { state: "Unknown", reason: "Checking", message: "It has not been checked yet.", rollout, waiting },
  };
}

/**
 * Docker-Sentinel's agent reports what a container's tag points to now, or a bare image ID once the tag has moved. A
 * container's image never changes, so what was known of the same container still holds.
 */
function withKnownImage(stored: Container["status"] | undefined, observed: ObservedStatus): ObservedStatus {
  if (!stored?.digest || !stored.id || stored.id !== observed.id) return observed;
  return { ...observed, image: stored.image, digest: stored.digest, repoDigests: stored.repoDigests };
}

function writeContainer(
  transaction: Transaction,
  host: Host,
  name: string,
  observed: ObservedStatus | undefined,
): void {
  const objectName = containerObjectName(host.metadata.name, name);
  const found = transaction.find(Container, objectName)?.object;
  if (!observed) return void (found && transaction.delete(Container, objectName));
  const ownerReferences = [ownerReference(host)];
  const draft = { metadata: { name: objectName, ownerReferences }, spec: { host: host.metadata.name, name } };
  const stored = found ?? transaction.create(Container, typed(Container, draft));
  if (stored.metadata.ownerReferences?.[0]?.uid !== host.metadata.uid) {
    transaction.update(Container, objectName, { ...stored, metadata: { ...stored.metadata, ownerReferences } });
  }
  transaction.setStatus(Container, objectName, nextStatus(stored.status, observed));
}

/**
 * The container changes that an agent has reported and that are not stored yet. Only the latest for each container is
 * kept, so a slow store costs bounded memory, and an idle host none.
 */
export class Inventory {
  /** By name. Undefined means that the container is gone. */
  readonly #unstored = new Map<string, ObservedStatus | undefined>();
  #names = new Set<string>();
  #mayHaveStale = false;

  replace(containers: readonly ContainerInfo[]): void {
    if (containers.length > maxContainers) throw tooManyContainersError();
    this.reset();
    this.change(containers, []);
    this.#mayHaveStale = true;
  }

  change(changed: readonly ContainerInfo[], removed: readonly string[]): void {
    for (const name of removed) if (this.#names.delete(name)) this.#unstored.set(name, undefined);
    for (const info of changed) {
      if (!info.name || info.name.length > maxNameLength) {
        throw new RpcError(
          status.INVALID_ARGUMENT,
          `A container's name must have 1 to ${maxNameLength} characters. Rename it.`,
        );
      }
      if (this.#names.add(info.name).size > maxContainers || this.#unstored.size > 2 * maxContainers) {
        this.#names.delete(info.name);
        throw tooManyContainersError();
      }
      this.#unstored.set(info.name, parseContainer(info));
    }
  }

  /** Drops what has not been stored, and leaves the store as it is. */
  reset(): void {
    this.#unstored.clear();
    this.#names = new Set();
    this.#mayHaveStale = false;
  }

  /**
   * Stores everything reported before the call. After a failure, the rest is kept for the next call.
   * `reportsTags` is for an agent that describes a container's tag instead of its image.
   */
  async store({ objects, cache }: GatewayContext, hostName: string, reportsTags: boolean): Promise<void> {
    if (this.#mayHaveStale) {
      this.#mayHaveStale = false;
      for (const { spec } of cache(Container).by(containersByHost, hostName)) {
        if (!this.#names.has(spec.name)) this.#unstored.set(spec.name, undefined);
      }
    }
    for (const batch of toBatches([...this.#unstored])) {
      const uid = objects.peek(Host, hostName)?.object.metadata.uid;
      const find = (name: string): Container | undefined =>
        objects.peek(Container, containerObjectName(hostName, name))?.object;
      const corrected = reportsTags
        ? batch.map(([name, observed]) => [name, observed && withKnownImage(find(name)?.status, observed)] as const)
        : batch;
      const changed = corrected.filter(([name, observed]) => {
        const stored = find(name);
        if (!stored || !observed) return Boolean(stored ?? observed);
        return hasChanged(stored.status, observed) || stored.metadata.ownerReferences?.[0]?.uid !== uid;
      });
      if (changed.length > 0) {
        await objects.transact((transaction) => {
          const host = transaction.get(Host, hostName).object;
          for (const [name, observed] of changed) writeContainer(transaction, host, name, observed);
        });
      }
      for (const [name, observed] of batch) if (this.#unstored.get(name) === observed) this.#unstored.delete(name);
    }
  }

  /** Whether the agent has a container that the store does not know of, as after somebody deleted its object. */
  hasMissingObjects({ cache }: GatewayContext, hostName: string): boolean {
    return this.#unstored.size === 0 && cache(Container).by(containersByHost, hostName).length < this.#names.size;
  }
}
