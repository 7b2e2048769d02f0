/** How the lab runs the programs that scripts/engines.sh has unpacked, or the machine's own where it unpacked none. */
import { existsSync } from "node:fs";
import { join } from "node:path";

const folder = join(import.meta.dirname, "../../node_modules/.engines");

/** The folder to lay over /usr; empty for the machine's own programs. */
export function unpacked(name: "current" | "old"): string {
  return existsSync(join(folder, name, "packages")) ? join(folder, name, "usr") : "";
}

/** Shell code for a mount namespace of the lab's. The unpacked programs need their own C library, in its usual place. */
export const overlayUsr = (variable: string) =>
  `[ -z "$${variable}" ] || { mount -t overlay lab -o lowerdir="$${variable}":/usr /usr; PATH=/usr/sbin:/usr/bin; }`;

/** Put before a command, this runs it with the current docker, docker compose and podman on its PATH. */
export function withClients(): string[] {
  return ["unshare", "--mount", "sh", "-ec", `${overlayUsr("0")}; exec "$@"`, unpacked("current")];
}

const compose5Path = join(folder, "compose5/bin/docker-compose");
/** Undefined where it could not be installed. */
export const compose5 = existsSync(compose5Path) ? compose5Path : undefined;
