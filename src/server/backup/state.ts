/** Where a server keeps its state, and how to read all of that at one moment. */
import { readdir, readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import type { Logger } from "pino";
import { type Clock, canonicalJson, codeOf, timestamp, version } from "../../api/index.js";
import { type Content, formatVersion, type RedisAddress, Store, startEmbeddedRedis } from "../../store/index.js";
import type { Locations } from "../config/index.js";
import type { Archive, Files } from "./archive.js";

export interface Installation extends Omit<Locations, "dockerAddress"> {
  /** Absent for the built-in one. */
  redis: RedisAddress | undefined;
  /** How many of Redis's replicas must have what is restored. */
  writeReplicas?: number;
  /** The encryption key comes from a variable, and so is in no backup. */
  hasGivenKeys?: boolean;
  clock: Clock;
  logger: Logger;
}

export const localAgentDir = ({ dataDir }: Installation): string => join(dataDir, "local-agent");

/** The rest of an agent's folder is about updates in progress, and would be out of date by the time of a restore. */
const identityFile = /^(ca\.pem|agent\.pem|agent-key\.pem|host-id|token-hash)$/;

function listFolder(folder: string): Promise<string[]> {
  return readdir(folder).catch((error: unknown) => {
    if (codeOf(error) !== "ENOENT") throw error;
    return [];
  });
}

/** Follows links, since that is how Kubernetes mounts a Secret. */
export async function readFiles(folder: string, wanted = /(?<!\.tmp)$/): Promise<Files> {
  const files: Files = {};
  for (const name of (await listFolder(folder)).filter((each) => wanted.test(each))) {
    const path = join(folder, name);
    if ((await stat(path)).isFile()) files[name] = await readFile(path, "base64");
  }
  return files;
}

/** With the identities of the agents that the server runs for Portainer's endpoints. */
async function readClusterFiles(clusterDir: string): Promise<Files> {
  const files = await readFiles(clusterDir);
  for (const endpoint of await listFolder(join(clusterDir, "endpoints"))) {
    const identity = await readFiles(join(clusterDir, "endpoints", endpoint), identityFile);
    for (const [name, content] of Object.entries(identity)) files[`endpoints/${endpoint}/${name}`] = content;
  }
  return files;
}

/** With `share`, it uses the built-in Redis of a running server. Without it, a running server is an error. */
export async function withRedis<T>(
  installation: Installation,
  share: boolean,
  use: (address: RedisAddress) => Promise<T>,
): Promise<T> {
  if (installation.redis) return use(installation.redis);
  const redis = await startEmbeddedRedis({ ...installation, folder: join(installation.dataDir, "redis"), share });
  return use(redis.address).finally(redis.stop);
}

async function readAuditLog({ journal }: Store): Promise<Content["audit"]> {
  const lines: Content["audit"] = [];
  for (let page = await journal.read(1000); page.length > 0; page = await journal.read(1000, lines.at(-1)?.id))
    lines.push(...page);
  return lines.reverse();
}

/** The objects are those of one revision, and the keys are those in use at that revision. */
export async function capture(installation: Installation, address: RedisAddress): Promise<Archive> {
  const { clock, logger, hostName } = installation;
  const readKeys = async (): Promise<Pick<Archive, "cluster" | "localAgent">> => ({
    cluster: await readClusterFiles(installation.clusterDir),
    localAgent: await readFiles(localAgentDir(installation), identityFile),
  });
  const store = await Store.open({ address, clock, logger, historyLimit: 0 });
  try {
    for (;;) {
      const keys = await readKeys();
      await store.sync();
      const snapshot = { revision: store.revision, entries: store.everything(), createdAt: timestamp(clock.now()) };
      // Otherwise a key was rotated meanwhile, and the objects may need either set.
      if (canonicalJson(keys) === canonicalJson(await readKeys()))
        return {
          version,
          storeFormat: formatVersion,
          hostName,
          ...keys,
          ...snapshot,
          audit: await readAuditLog(store),
        };
    }
  } finally {
    await store.close();
  }
}
