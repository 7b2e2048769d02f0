/** Real Redis servers and sentinels on a loopback address of their own, with mutual TLS and the ACL from the manual. */
import { randomInt } from "node:crypto";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { RedisConnection } from "../../../src/store/redis.js";
import { type Daemon, makeScratch, startDaemon, until } from "../../lab/processes.js";
import { issueCertificate } from "../../lab/registry.js";

export type RedisGroup = Awaited<ReturnType<typeof startRedis>>;
export type RedisNode = RedisGroup["nodes"][number];

const manual = new URL("../../../docs/high-availability.md", import.meta.url);

/** With replicas there are sentinels too. */
export async function startRedis({ replicas = 0, sentinels: sentinelCount = replicas ? 3 : 0 } = {}) {
  const scratch = await makeScratch();
  const host = `127.${randomInt(1, 255)}.${randomInt(256)}.${randomInt(1, 255)}`;
  const { caPem, files } = await issueCertificate(scratch.path, host);
  const caFile = join(scratch.path, "ca.pem");
  const tls = { ca: caPem, cert: await readFile(files.certificate, "utf8"), key: await readFile(files.key, "utf8") };
  const acl = /^user sentinel .*$/m.exec(await readFile(manual, "utf8"))?.[0];

  async function place(port: number, lines: string[], flags: string[] = []) {
    const folder = join(scratch.path, String(port));
    await mkdir(folder);
    const common = [
      `bind ${host}`,
      "port 0",
      `tls-port ${port}`,
      `dir ${folder}`,
      "tls-replication yes",
      "protected-mode no",
    ];
    const pems = [`tls-cert-file ${files.certificate}`, `tls-key-file ${files.key}`, `tls-ca-cert-file ${caFile}`];
    await writeFile(join(folder, "redis.conf"), [...common, ...pems, ...lines, ""].join("\n"));
    let daemon: Daemon;
    const node = {
      port,
      /** As the default user, who may do anything. */
      async ask<Reply = string>(...command: string[]) {
        const connection = new RedisConnection({ url: `rediss://${host}:${port}`, tls });
        return connection
          .connect()
          .then(() => connection.send<Reply>(...command))
          .finally(() => connection.close());
      },
      async start(primary?: { port: number }) {
        const role = primary ? ["--replicaof", host, String(primary.port)] : [];
        daemon = startDaemon("redis-server", [join(folder, "redis.conf"), ...flags, ...role]);
        await daemon.waitForOutput(/Ready to accept|\+monitor/);
      },
      signal: (signal: NodeJS.Signals) => process.kill(daemon.pid, signal),
      kill: () => daemon.stop(),
    };
    return node;
  }

  const settings = ['save ""', "appendonly yes", "repl-diskless-sync-delay 0", `replica-announce-ip ${host}`, `${acl}`];
  const nodes = await Promise.all(Array.from({ length: replicas + 1 }, (_, at) => place(16379 + at, settings)));
  await nodes[0].start();
  await Promise.all(nodes.slice(1).map((node) => node.start(nodes[0])));
  const linked = (primary: (typeof nodes)[number], count = replicas) =>
    until("Redis's replicas", async () => (await primary.ask("INFO")).split("state=online").length > count);
  await linked(nodes[0]);

  const watching = [
    `sentinel monitor main ${host} ${nodes[0].port} ${Math.floor(sentinelCount / 2) + 1}`,
    "sentinel down-after-milliseconds main 2000",
    "sentinel failover-timeout main 4000",
    `sentinel announce-ip ${host}`,
    "user finder on >PASSWORD -@all +sentinel|master +sentinel|get-master-addr-by-name",
  ];
  const sentinels = await Promise.all(
    Array.from({ length: sentinelCount }, (_, at) => place(26379 + at, watching, ["--sentinel"])),
  );
  await Promise.all(sentinels.map((sentinel) => sentinel.start()));
  const count = async (sentinel: (typeof nodes)[number], what: string) =>
    (await sentinel.ask<unknown[]>("SENTINEL", what, "main")).length;
  for (const each of sentinels) {
    await until(
      "the sentinels",
      async () =>
        (await count(each, "SENTINELS")) === sentinelCount - 1 && (await count(each, "REPLICAS")) === replicas,
    );
  }

  const url = `rediss://sentinel:PASSWORD@${sentinelCount ? "main" : `${host}:${nodes[0].port}`}`;
  const sentinelUrls = sentinels.map(({ port }) => `rediss://finder:PASSWORD@${host}:${port}`);
  return {
    host,
    nodes,
    sentinels,
    linked,
    address: { url, tls, sentinels: sentinelUrls },
    /** For every server on this Redis. */
    env: {
      SENTINEL_REDIS_URL: url,
      SENTINEL_REDIS_SENTINELS: sentinelUrls.join(),
      SENTINEL_REDIS_CA: caFile,
      SENTINEL_REDIS_CERT: files.certificate,
      SENTINEL_REDIS_KEY: files.key,
      SENTINEL_CLUSTER_DIR: join(scratch.path, "cluster"),
    },
    async primary() {
      const [, port] = await sentinels[0].ask<string[]>("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "main");
      return nodes[Number(port) - nodes[0].port];
    },
    async stop() {
      await Promise.all([...sentinels, ...nodes].map((node) => node.kill()));
      await scratch.remove();
    },
  };
}
