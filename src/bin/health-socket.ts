import { once } from "node:events";
import { lstat, rm } from "node:fs/promises";
import { createServer } from "node:net";
import { messageOf, UserError } from "../api/index.js";

/** Answers the health check in health.ts, until the process ends. */
export async function serveHealthChecks(path: string | undefined, isHealthy: () => boolean): Promise<void> {
  if (!path) return;
  const server = createServer((socket) =>
    socket.on("error", () => socket.destroy()).end(isHealthy() ? "ok" : "Starting, stopping, or without Redis."),
  );
  if ((await lstat(path).catch(() => undefined))?.isSocket()) await rm(path);
  await once(server.listen(path).unref(), "listening").catch((cause: unknown) => {
    const remedy = "Set SENTINEL_HEALTH_SOCKET to a path that this user can create.";
    throw new UserError(`${path} cannot be opened (${messageOf(cause)}). ${remedy}`, { cause });
  });
}
