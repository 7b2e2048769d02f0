import type { GitRepository } from "../api/index.js";
import type { Problem } from "../manifest/index.js";

export type Reason = GitRepository["status"]["conditions"][number]["reason"];

/** Why a repository is not applied. Nothing has been changed. */
export class SyncFault extends Error {
  override readonly name = "SyncFault";

  constructor(
    readonly reason: Reason,
    message: string,
    readonly problems?: Problem[],
  ) {
    super(message);
  }
}

/** Text from a repository or its server, made fit for one line of a status. */
export function oneLine(text: string, length = 500): string {
  return text
    .slice(0, length)
    .replace(/\p{C}+/gu, " ")
    .trim();
}
