/** A server's whole state in one encrypted file, and back. Imports only api, config, disk and store. */
import { existsSync } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { UserError } from "../api/index.js";
import { writeDurably } from "../disk/index.js";
import { replaceContent } from "../store/index.js";
import { type Archive, type Files, pack } from "./archive.js";
import { capture, filesIn, localAgentDir, type Site, withRedis } from "./site.js";

export { type Archive, pack, unpack } from "./archive.js";
export { checkWhole } from "./file.js";
export type { Site };

const keyFiles = ["ca.pem", "ca-key.pem", "hmac-key.bin", "encryption.key"];
const sameVariables =
  "Run this as the server's user, with its SENTINEL_DATA_DIR, SENTINEL_CLUSTER_DIR and Redis settings.";

/** Works whether or not a server runs. It refuses to make a backup from which no server could be restored. */
export async function backUp(site: Site): Promise<Archive> {
  const present = await filesIn(site.clusterDir);
  const missing = keyFiles.filter((name) => !(name in present));
  if (missing.length > 0)
    throw new UserError(
      `${site.clusterDir} lacks ${missing.join(", ")}, so no server keeps its keys there. ${sameVariables}`,
    );
  const hasStore = site.redis || existsSync(join(site.dataDir, "redis"));
  const archive = hasStore && (await withRedis(site, true, (address) => capture(site, address)));
  if (archive && archive.entries.length > 0) return archive;
  throw new UserError(`The store is empty, so there is nothing to back up. ${sameVariables}`);
}

/** Leaves alone those that are right already, which may be on a read-only mount. */
async function putFiles(folder: string, files: Files, present: Files): Promise<void> {
  for (const [name, content] of Object.entries(files))
    if (present[name] !== content) await writeDurably(join(folder, name), Buffer.from(content, "base64"));
}

/**
 * No server may be running. With `force` it replaces what is there, having first backed that up under the same
 * passphrase, and returns the path of that file.
 */
export function restore(
  site: Site,
  archive: Archive,
  { force, passphrase }: { force: boolean; passphrase: string },
): Promise<string | undefined> {
  return withRedis(site, false, async (address) => {
    const present = await capture(site, address);
    const otherKeys = Object.entries(archive.cluster).some(
      ([name, content]) => (present.cluster[name] ?? content) !== content,
    );
    const obstacle =
      (present.entries.length > 0 && "The store already holds objects") ||
      (otherKeys && `${site.clusterDir} already holds other keys`);
    if (obstacle && !force) {
      throw new UserError(
        `${obstacle}. Nothing was changed. To replace them, stop the server and add --force, which first backs them up.`,
      );
    }
    const kept = obstacle
      ? join(site.dataDir, `before-restore-${present.createdAt.replaceAll(":", "")}.backup`)
      : undefined;
    const putKeys = async (): Promise<void> => {
      if (kept) await writeDurably(kept, await pack(present, passphrase));
      await putFiles(site.clusterDir, archive.cluster, present.cluster);
      // Under another name this is another machine, whose agent enrols as a Host of its own.
      if (archive.hostName === site.hostName)
        await putFiles(localAgentDir(site), archive.localAgent, present.localAgent);
      // The restored store may not know that token. The server makes another, under a new id so that it revokes none.
      for (const name of ["admin.kubeconfig", "instance-id"]) await rm(join(site.dataDir, name), { force: true });
    };
    await replaceContent(address, archive, putKeys, site.writeReplicas);
    return kept;
  });
}
