import type { Logger } from "pino";
import { type ApiObject, type Clock, type Kind, sleep } from "../../api/index.js";
import { type Client, Informer } from "../index.js";

/** Returns the informer for a kind, which the whole process shares. */
export type Cache = <T extends ApiObject>(kind: Kind<T>) => Informer<T>;

export interface StartedCache {
  cache: Cache;
  /** Resolves when every informer has its first list. */
  synced: Promise<unknown>;
  /** Resolves after the signal aborts. */
  stopped: Promise<unknown>;
  /** Resolves once each informer has matched the server's watch cache, or `until` aborts. */
  caughtUp(until: AbortSignal): Promise<void>;
}

/** Starts an informer for each kind. */
export function startCache(
  kinds: readonly Kind[],
  { client, clock, logger, signal }: { client: Client; clock: Clock; logger: Logger; signal: AbortSignal },
): StartedCache {
  const informers = new Map(
    kinds.map((kind) => {
      const onError = (err: unknown): void => logger.warn({ err, kind: kind.kind }, "watch failed");
      return [kind, new Informer(client, kind, { clock, onError })];
    }),
  );
  const isCurrent = async (kind: Kind, informer: Informer<ApiObject>): Promise<boolean> => {
    const { items } = await client.list(kind, { resourceVersion: "0" });
    const isCached = ({ metadata }: ApiObject): boolean =>
      informer.get(metadata.name)?.metadata.resourceVersion === metadata.resourceVersion;
    return items.length === informer.list().length && items.every(isCached);
  };
  return {
    async caughtUp(until) {
      for (const [kind, informer] of informers)
        while (!until.aborted && !(await isCurrent(kind, informer))) await sleep(clock, 20, until);
    },
    cache: <T extends ApiObject>(kind: Kind<T>) => informers.get(kind) as unknown as Informer<T>,
    synced: Promise.all([...informers.values()].map((informer) => informer.synced)),
    stopped: Promise.all([...informers.values()].map((informer) => informer.run(signal))),
  };
}
