import { homedir } from "node:os";
import { join, resolve } from "node:path";

export type Environment = Readonly<Record<string, string | undefined>>;

/** SENTINEL_DATA_DIR, or else sentinel/ in the user's state folder. */
export function defaultDataDir(env: Environment): string {
  return resolve(env.SENTINEL_DATA_DIR || join(env.XDG_STATE_HOME || join(homedir(), ".local/state"), "sentinel"));
}
