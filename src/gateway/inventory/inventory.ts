import { status } from "@grpc/grpc-js";
import { Container, Host, ownerReference, sameJson } from "../api/index.js";
import { type Transaction, typed } from "../apiserver/index.js";
import { containersByHost } from "../controllers/fleet.js";
import type { ContainerInfo } from "../proto/index.js";
import type { GatewayContext } from "./context.js";
import { batchesOf, longestName, mostContainers } from "./limits.js";
import { type Observed, objectNameOf, observedOf } from "./observed.js";
import { Refusal } from "./refusal.js";

function tooMany(): Refusal {
  return new Refusal(
    status.RESOURCE_EXHAUSTED,
    `The host has over ${mostContainers} containers. Remove the stopped ones that are not needed.`,
  );
}

function differs(stored: Container["status"], observed: Observed): boolean {
  return !sameJson({ ...stored, ...observed }, stored);
}

/** What was decided about a container holds only for the image and labels that it had then. */
function statusFor(stored: Container["status"], observed: Observed): Partial<Container["status"]> {
  const basis = ({ image, digest, labels, refusal }: Observed): unknown => [image, digest, labels, refusal];
  if (sameJson(basis(stored), basis(observed))) return observed;
  const { rollout } = stored.update;
  return {
    ...observed,
    update: { state: "Unknown", reason: "Checking", message: "It has not been checked yet.", rollout },
  };
}

function write(transaction: Transaction, host: Host, name: string, observed: Observed | undefined): void {
  const objectName = objectNameOf(host.metadata.name, name);
  const found = transaction.find(Container, objectName)?.object;
  if (!observed) return void (found && transaction.delete(Container, objectName));
  const ownerReferences = [ownerReference(host)];
  const draft = { metadata: { name: objectName, ownerReferences }, spec: { host: host.metadata.name, name } };
  const stored = found ?? transaction.create(Container, typed(Container, draft));
  if (stored.metadata.ownerReferences?.[0]?.uid !== host.metadata.uid) {
    transaction.update(Container, objectName, { ...stored, metadata: { ...stored.metadata, ownerReferences } });
  }
  transaction.setStatus(Container, objectName, statusFor(stored.status, observed));
}

/**
 * What an agent has said of its containers and the store has yet to hear. Only the latest word on each is kept, so
 * a slow store costs bounded memory, and an idle host none.
 */
export class Inventory {
  /** Undefined stands for a container that is gone. */
  readonly #unstored = new Map<string, Observed | undefined>();
  #names = new Set<string>();
  #mayHaveStrays = false;

  replace(containers: readonly ContainerInfo[]): void {
    if (containers.length > mostContainers) throw tooMany();
    this.forget();
    this.change(containers, []);
    this.#mayHaveStrays = true;
  }

  change(changed: readonly ContainerInfo[], removed: readonly string[]): void {
    for (const name of removed) if (this.#names.delete(name)) this.#unstored.set(name, undefined);
    for (const info of changed) {
      if (!info.name || info.name.length > longestName) {
        throw new Refusal(
          status.INVALID_ARGUMENT,
          `A container's name must have 1 to ${longestName} characters. Rename it.`,
        );
      }
      if (this.#names.add(info.name).size > mostContainers || this.#unstored.size > 2 * mostContainers) {
        this.#names.delete(info.name);
        throw tooMany();
      }
      this.#unstored.set(info.name, observedOf(info));
    }
  }

  /** Drops what has not been stored, and leaves the store as it is. */
  forget(): void {
    this.#unstored.clear();
    this.#names = new Set();
    this.#mayHaveStrays = false;
  }

  /** Stores all that was said before the call. After a failure, what did not land is kept for the next. */
  async store({ objects, cache }: GatewayContext, hostName: string): Promise<void> {
    if (this.#mayHaveStrays) {
      this.#mayHaveStrays = false;
      for (const { spec } of cache(Container).by(containersByHost, hostName)) {
        if (!this.#names.has(spec.name)) this.#unstored.set(spec.name, undefined);
      }
    }
    for (const batch of batchesOf([...this.#unstored])) {
      const uid = objects.peek(Host, hostName)?.object.metadata.uid;
      const news = batch.filter(([name, observed]) => {
        const stored = objects.peek(Container, objectNameOf(hostName, name))?.object;
        if (!stored || !observed) return Boolean(stored ?? observed);
        return differs(stored.status, observed) || stored.metadata.ownerReferences?.[0]?.uid !== uid;
      });
      if (news.length > 0) {
        await objects.transact((transaction) => {
          const host = transaction.get(Host, hostName).object;
          for (const [name, observed] of news) write(transaction, host, name, observed);
        });
      }
      for (const [name, observed] of batch) if (this.#unstored.get(name) === observed) this.#unstored.delete(name);
    }
  }

  /** Whether the agent has a container that the store does not know of, as after somebody deleted its object. */
  isAhead({ cache }: GatewayContext, hostName: string): boolean {
    return this.#unstored.size === 0 && cache(Container).by(containersByHost, hostName).length < this.#names.size;
  }
}
