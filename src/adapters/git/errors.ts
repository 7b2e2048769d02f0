import type { GitRepository } from "../../api/index.js";
import type { Problem } from "../../api/manifest/index.js";

export type Reason = GitRepository["status"]["conditions"][number]["reason"];

/** Why a repository is not applied. Nothing has been changed. */
export class SyncError extends Error {
  override readonly name = "SyncError";

  constructor(
    readonly reason: Reason,
    message: string,
    readonly problems?: Problem[],
  ) {
    super(message);
  }
}

/** Sanitizes text from a repository or its server for one line of a status. */
export function oneLine(text: string, length = 500): string {
  return text
    .slice(0, length)
    .replace(/\p{C}+/gu, " ")
    .trim();
}
