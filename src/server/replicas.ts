/** Joins the other servers on a shared Redis, once it is certain that this one has the same keys. */
import type { Logger } from "pino";
import { ApiError, second, UserError } from "../api/index.js";
import type { Replicas } from "../apiserver/index.js";
import type { Authority } from "../crypto/pki/index.js";
import type { Keyring } from "../crypto/secrets/index.js";
import { Holders, type KeyIds, KeyRecord, Peers, type Store } from "../store/index.js";
import type { Config } from "./config/configure.js";
import type { AtShutdown } from "./shutdown.js";

export interface ClusterKeys {
  authority: Authority;
  keyring: Keyring;
  hmac(text: string): string;
}

function keyIdsOf({ authority, keyring, hmac }: ClusterKeys): KeyIds {
  return { authority: authority.fingerprint, tokens: hmac("the id of this key"), sealing: keyring.reload() };
}

async function requireSameKeys(record: KeyRecord, keys: ClusterKeys, folder: string): Promise<void> {
  const own = keyIdsOf(keys);
  const known = await record.getOrSet(own);
  const differing = [
    known.authority !== own.authority && "ca.pem",
    known.tokens !== own.tokens && "hmac-key.bin",
    !keys.keyring.has(known.sealing) && "encryption.key",
  ].filter(Boolean);
  if (differing.length > 0) {
    throw new UserError(
      `The cluster folder ${folder} is not the one that this store was set up with: ${differing.join(", ")} differ. Set SENTINEL_CLUSTER_DIR to the folder that the other servers share, or restore it from a backup. If it is lost for good, stop every server and run "DEL ${KeyRecord.location}" in Redis; agents must then enroll again, and secrets be set again.`,
    );
  }
  if (known.sealing !== own.sealing) await record.replace(own);
}

/** Undefined on the built-in Redis, which only one server can use at a time. */
export async function joinReplicas(
  config: Config,
  store: Store,
  keys: ClusterKeys,
  logger: Logger,
  atShutdown: AtShutdown,
): Promise<Replicas | undefined> {
  if (!config.redisUrl) return undefined;
  const record = new KeyRecord(store);
  await requireSameKeys(record, keys, config.clusterDir);

  const peers = new Peers(store, keys.hmac("the messages between servers"), logger);
  const hasKey = peers.define("has-key", (id: string) => keys.keyring.has(id));
  keys.keyring.beforeSealingWith = async (sealing) => {
    const answers = await Promise.all((await peers.refresh()).map((peer) => hasKey(peer, sealing, 5 * second)));
    if (answers.includes(false)) {
      const remedy = "Give all servers one shared SENTINEL_CLUSTER_DIR, not copies, and try again.";
      throw new ApiError("Conflict", `Another server does not find key ${sealing} in its encryption.key. ${remedy}`);
    }
    await record.replace({ ...keyIdsOf(keys), sealing });
  };
  await peers.join();
  atShutdown(() => peers.leave());
  logger.info({ server: peers.self, others: peers.others }, "joined the servers on this Redis");
  return { peers, holders: new Holders(store, peers.self), onReload: (listener) => store.onReload(listener) };
}
