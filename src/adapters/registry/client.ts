import { setMaxListeners } from "node:events";
import { canonicalJson } from "../../api/index.js";
import { type Access, Connection, type RegistryDependencies } from "./connection.js";
import { Repository } from "./repository.js";
import { Throttle } from "./throttle.js";

const defaultConcurrency = 4;

/** A client for any number of OCI registries. Each has its own tokens, queue and pauses, so none waits for another. */
export class RegistryClient {
  readonly #connections = new Map<string, Connection>();

  constructor(private readonly dependencies: RegistryDependencies) {
    // Every request in flight listens for it.
    setMaxListeners(0, dependencies.signal);
  }

  /** Runs `work` when the registry has room for it. `work` must make one request at a time. */
  read<T>(access: Access, repository: string, work: (repository: Repository) => Promise<T>): Promise<T> {
    const connection = this.#connect(access);
    return connection.throttle.schedule(async () => {
      const result = await work(new Repository(connection, repository));
      connection.throttle.succeeded();
      return result;
    });
  }

  /** Resolves if the host is a registry and accepts the credentials. */
  ping(access: Access): Promise<void> {
    return this.#connect(access).ping();
  }

  #connect(access: Access): Connection {
    const existing = this.#connections.get(access.host);
    if (existing && canonicalJson(existing.access) === canonicalJson(access)) return existing;
    const throttle = existing?.throttle ?? new Throttle(access.host, this.dependencies.clock);
    throttle.concurrency = access.concurrency ?? defaultConcurrency;
    // A quota belongs to an account, so new credentials end the pause.
    if (canonicalJson([existing?.access.credentials]) !== canonicalJson([access.credentials])) throttle.resume();
    const connection = new Connection(access, throttle, this.dependencies);
    this.#connections.set(access.host, connection);
    return connection;
  }
}
