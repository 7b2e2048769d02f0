/** The built server as a process of its own, with its built-in Redis and no rate limit. */
import { join } from "node:path";
import { apiVersion } from "../../src/api/index.js";
import { loadKubeconfig } from "../../src/client/kubeconfig.js";
import { makeScratch, run } from "../../test/lab/processes.js";
import { allocateServer } from "../../test/server/index.js";
import { type Program, startSentinel } from "../../test/server/processes.js";
import { httpClient } from "./http.js";
import { withProbe } from "./profile.js";

export const api = `/apis/${apiVersion}`;
export const unlimited = { SENTINEL_RATE_LIMIT_API: "0", SENTINEL_RATE_LIMIT_ACTIONS: "0" };

/** One number from the INFO of a server's built-in Redis. */
export async function redisInfo(dataDir: string, field: string): Promise<number> {
  const info = await run("redis-cli", ["-s", join(dataDir, "redis/redis.sock"), "INFO"]);
  return Number(new RegExp(`^${field}:(\\d+)`, "m").exec(info)?.[1]);
}

export type BenchServer = Awaited<ReturnType<typeof startBenchServer>>;

export async function startBenchServer(env: NodeJS.ProcessEnv = {}) {
  const scratch = await makeScratch();
  const place = allocateServer(join(scratch.path, "data"));
  let program: Program;
  async function start() {
    program = startSentinel(["server"], { ...place.env, ...unlimited, ...withProbe, ...env });
    await program.waitForOutput(/Sentinel is ready/);
  }
  await start();
  const { token, ca = "" } = await loadKubeconfig({ path: place.kubeconfig, env: {}, dataDir: place.dataDir });
  const http = httpClient(place.url, { authorization: `Bearer ${token}` });
  return {
    ...place,
    ca,
    token,
    http,
    folder: scratch.path,
    start,
    pid: () => program.pid,
    redisPid: () => redisInfo(place.dataDir, "process_id"),
    /** It rises by one with each write to the event log. */
    revision: async () => Number((await http.call("GET", `${api}/settings`)).metadata.resourceVersion),
    halt: () => program.stop(),
    async stop() {
      http.close();
      await program.stop();
      await scratch.remove();
    },
  };
}
