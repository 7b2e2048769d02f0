// Runs a throwaway fleet through an update, and keeps its store, its agent's folder and a backup for later versions to
// open. Run it as root after a change of format: npx tsx scripts/make-fixtures.ts NAME. It never replaces a set.
import { existsSync } from "node:fs";
import { cp, mkdir, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { homedir, hostname } from "node:os";
import { join } from "node:path";
import { pino } from "pino";
import { Snapshots } from "../src/agent/update/records/snapshots.js";
import { Container, ContainerUpdate, kinds, Secret, systemClock, UpdatePolicy } from "../src/api/index.js";
import { backUp, pack } from "../src/server/backup/index.js";
import { withPrimary } from "../src/store/inspect.js";
import { startLab } from "../test/lab/index.js";
import { until } from "../test/lab/processes.js";
import { startAgent } from "../test/server/agents.js";
import { startServer } from "../test/server/index.js";

const root = join(import.meta.dirname, "..");
const [, , name] = process.argv;
const folder = join(root, "test/backup/fixtures", name ?? "");
if (!name || existsSync(folder)) throw new Error("Give the name of a set that does not exist yet.");

/** The commands that make these keys again, which any version of Redis takes. What expires is left out. */
const dump = (path: string) =>
  withPrimary({ path }, async (redis) => {
    const commands: string[][] = [];
    for (const key of (await redis.send<string[]>("KEYS", "*")).sort()) {
      if ((await redis.send<number>("PTTL", key)) !== -1) continue;
      const type = await redis.send<string>("TYPE", key);
      if (type === "hash") commands.push(["HSET", key, ...(await redis.send<string[]>("HGETALL", key))]);
      else if (type === "set") commands.push(["SADD", key, ...(await redis.send<string[]>("SMEMBERS", key))]);
      else if (type !== "stream") throw new Error(`Teach this script to keep ${key}, which is a ${type}.`);
      else
        for (const [id, fields] of await redis.send<[string, string[]][]>("XRANGE", key, "-", "+"))
          commands.push(["XADD", key, id, ...fields]);
    }
    return commands.map((command) => `${JSON.stringify(command)}\n`).join("");
  });

const [lab, server] = await Promise.all([startLab(), startServer()]);
try {
  const { client, dataDir } = server;
  const [engine, { image }] = await Promise.all([lab.addEngine("web-1"), lab.registry.publish("web", "1.0.0")]);
  for (const each of ["web", "worker"])
    await engine.cli(
      "run",
      "-d",
      "--init",
      "--name",
      each,
      "--label",
      "sentinel.stack=site",
      "-v",
      "data:/data",
      image,
    );
  await engine.cli("exec", "web", "sh", "-c", "echo kept > /data/file");
  await lab.registry.publish("web", "1.0.1");
  const [secret, passphrase] = ["a throwaway value", "a throwaway passphrase"];
  await client.create(Secret, { metadata: { name: "kept" }, stringData: { value: secret } });
  // The probation is still open when the agent stops.
  const health = { gracePeriod: "1s", probation: "1h", ports: true, probes: [{ exec: { command: ["true"] } }] };
  const spec = { containerSelector: { names: ["web", "worker"] }, mode: "auto", health, data: { snapshot: true } };
  await client.create(UpdatePolicy, { metadata: { name: "web" }, spec });
  const agent = await startAgent(server, "web-1", engine.socket);
  await until("the update", async () => (await client.list(ContainerUpdate)).items[0]?.status.phase === "Succeeded");
  await until("its acknowledgement", async () => (await readdir(join(agent.folder, "journal"))).length === 0);
  await until("the new container", async () => (await client.get(Container, "web-1.web")).status.previous);
  await agent.stop();

  const lists = await Promise.all(kinds.map((kind) => client.list(kind)));
  const objects = lists.flatMap(({ items }) =>
    items.map(({ kind, metadata }) => `${kind} ${metadata.name} ${metadata.uid}`),
  );
  const facts = { madeAt: Date.now(), token: server.token, passphrase, secret, objects };
  const clusterDir = join(dataDir, "cluster");
  const site = { dataDir, clusterDir, hostName: "server", redis: undefined, clock: systemClock, logger: pino() };
  await mkdir(folder, { recursive: true });
  await writeFile(join(folder, "facts.json"), `${JSON.stringify(facts, undefined, 2)}\n`);
  await writeFile(join(folder, "store.jsonl"), await dump(join(dataDir, "redis/redis.sock")));
  await cp(clusterDir, join(folder, "cluster"), { recursive: true });
  await cp(agent.folder, join(folder, "agent"), { recursive: true });
  // The agent keeps what the engine says of a container, and that names the engine's data folder.
  for (const file of (await readdir(join(folder, "agent"), { recursive: true })).filter((each) =>
    each.endsWith(".json"),
  )) {
    const path = join(folder, "agent", file);
    await writeFile(path, (await readFile(path, "utf8")).replaceAll(join(engine.folder, "data"), "/var/lib/docker"));
  }

  // A copy's folder is named after the path that it came from.
  const snapshots = new Snapshots(join(folder, "agent"));
  await snapshots.load();
  for (const { id, trees } of snapshots.all.values()) {
    for (const { path } of trees)
      await rename(
        snapshots.copyOf(id, path.replace("/var/lib/docker", join(engine.folder, "data"))),
        snapshots.copyOf(id, path),
      );
  }

  const own = [lab.folder, server.folder, root, `${homedir()}/`, `"${hostname()}"`];
  for (const file of await readdir(folder, { recursive: true, withFileTypes: true })) {
    const text = file.isFile() ? await readFile(join(file.parentPath, file.name), "utf8") : "";
    const leaked = own.find((each) => text.replaceAll("\\", "").includes(each));
    if (leaked) throw new Error(`${file.name} holds ${leaked}, which belongs to this machine.`);
  }
  await writeFile(join(folder, "sentinel.backup"), await pack(await backUp(site), passphrase));
} catch (error) {
  await rm(folder, { recursive: true, force: true });
  throw error;
} finally {
  await server.stop();
  await lab.stop();
}
