import { setMaxListeners } from "node:events";
import { canonicalJson, day } from "../../api/index.js";
import { type Access, Connection, type RegistryDependencies } from "./connection.js";
import { Repository } from "./repository.js";
import { type Freshness, type TagList, TagLister } from "./tag-list.js";
import { Throttle } from "./throttle.js";

const defaultConcurrency = 4;
/** Longer than the longest pause, so that a list goes on from where it was. */
const listerTtl = 2 * day;

/** A client for any number of OCI registries. Each has its own tokens, queue and pauses, so none waits for another. */
export class RegistryClient {
  readonly #connections = new Map<string, Connection>();
  readonly #listers = new WeakMap<Connection, Map<string, TagLister>>();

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

  /** The repository's versions. It must not be called from within `read`, whose place in the queue it may need. */
  tags(access: Access, repository: string, freshness: Freshness): Promise<TagList> {
    const { clock } = this.dependencies;
    const connection = this.#connect(access);
    const listers = this.#listers.get(connection) ?? new Map<string, TagLister>();
    this.#listers.set(connection, listers);
    for (const [name, { lastUsed }] of listers) if (lastUsed < clock.now() - listerTtl) listers.delete(name);
    const lister = listers.get(repository) ?? new TagLister(connection, repository, clock);
    listers.set(repository, lister);
    return lister.list(freshness);
  }

  /** Resolves if the host is a registry and accepts the credentials. */
  ping(access: Access): Promise<void> {
    return this.#connect(access).ping();
  }

  #connect(access: Access): Connection {
    // A quota belongs to an account, so each login has its own pauses, and so have requests without one.
    const key = canonicalJson([access.host, access.scope ?? "", access.credentials !== undefined]);
    const existing = this.#connections.get(key);
    if (existing && canonicalJson(existing.access) === canonicalJson(access)) return existing;
    const throttle = existing?.throttle ?? new Throttle(access.host, this.dependencies.clock);
    throttle.concurrency = access.concurrency ?? defaultConcurrency;
    if (canonicalJson([existing?.access.credentials]) !== canonicalJson([access.credentials])) throttle.resume();
    const connection = new Connection(access, throttle, this.dependencies);
    this.#connections.set(key, connection);
    return connection;
  }
}
