/** Backs up a server's whole state to one encrypted file, and restores it. */
import { existsSync } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { writeDurably } from "../../adapters/disk/index.js";
import { UserError } from "../../api/index.js";
import { replaceContent } from "../../store/index.js";
import { type Archive, type Files, pack } from "./archive.js";
import { capture, type Installation, localAgentDir, readFiles, withRedis } from "./state.js";

export { type Archive, pack, unpack } from "./archive.js";
export { verifyChecksum } from "./encryption.js";
export type { Installation };

const keyFiles = ["ca.pem", "ca-key.pem", "hmac-key.bin"];
const sameVariables =
  "Run this as the server's user, with its SENTINEL_DATA_DIR, SENTINEL_CLUSTER_DIR and Redis settings.";

/** Works whether or not a server runs. It refuses to make a backup from which no server could be restored. */
export async function backUp(installation: Installation): Promise<Archive> {
  const existing = await readFiles(installation.clusterDir);
  const needed = installation.hasGivenKeys ? keyFiles : [...keyFiles, "encryption.key"];
  const missing = needed.filter((name) => !(name in existing));
  if (missing.length > 0)
    throw new UserError(
      `${installation.clusterDir} lacks ${missing.join(", ")}, so no server keeps its keys there. ${sameVariables}`,
    );
  const hasStore = installation.redis || existsSync(join(installation.dataDir, "redis"));
  const archive = hasStore && (await withRedis(installation, true, (address) => capture(installation, address)));
  if (archive && archive.entries.length > 0) return archive;
  throw new UserError(`The store is empty, so there is nothing to back up. ${sameVariables}`);
}

/** Skips the files that already match, since they may be on a read-only mount. */
async function writeFiles(folder: string, files: Files, existing: Files): Promise<void> {
  for (const [name, content] of Object.entries(files))
    if (existing[name] !== content) await writeDurably(join(folder, name), Buffer.from(content, "base64"));
}

/**
 * No server may be running. With `force` it replaces what is there, having first backed that up under the same
 * passphrase, and returns the path of that file.
 */
export function restore(
  installation: Installation,
  archive: Archive,
  { force, passphrase }: { force: boolean; passphrase: string },
): Promise<string | undefined> {
  return withRedis(installation, false, async (address) => {
    const existing = await capture(installation, address);
    const otherKeys = Object.entries(archive.cluster).some(
      ([name, content]) => (existing.cluster[name] ?? content) !== content,
    );
    const conflict =
      (existing.entries.length > 0 && "The store already holds objects") ||
      (otherKeys && `${installation.clusterDir} already holds other keys`);
    if (conflict && !force) {
      throw new UserError(
        `${conflict}. Nothing was changed. To replace them, stop the server and add --force, which first backs them up.`,
      );
    }
    const safetyBackup = conflict
      ? join(installation.dataDir, `before-restore-${existing.createdAt.replaceAll(":", "")}.backup`)
      : undefined;
    const writeKeys = async (): Promise<void> => {
      if (safetyBackup) await writeDurably(safetyBackup, await pack(existing, passphrase));
      await writeFiles(installation.clusterDir, archive.cluster, existing.cluster);
      // Under another name this is another machine, whose agent enrolls as a Host of its own.
      if (archive.hostName === installation.hostName)
        await writeFiles(localAgentDir(installation), archive.localAgent, existing.localAgent);
      // The restored store may not know that token. The server makes another, under a new id so that it revokes none.
      for (const name of ["admin.kubeconfig", "instance-id"])
        await rm(join(installation.dataDir, name), { force: true });
    };
    await replaceContent(address, archive, writeKeys, installation.writeReplicas);
    return safetyBackup;
  });
}
