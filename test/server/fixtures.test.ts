/** What earlier versions left on disk. TLS reads the machine's own clock, so nothing here makes a handshake. */
import { X509Certificate } from "node:crypto";
import { readdirSync } from "node:fs";
import { cp, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { loadIdentity } from "../../src/agent/connection/identity.js";
import { openPolicyCache } from "../../src/agent/connection/policy-cache.js";
import { Journal } from "../../src/agent/update/records/journal.js";
import { Lineage } from "../../src/agent/update/records/lineage.js";
import { Probations } from "../../src/agent/update/records/probations.js";
import { Snapshots } from "../../src/agent/update/records/snapshots.js";
import { ContainerUpdate, day, kinds, movesOf, systemClock } from "../../src/api/index.js";
import { verify } from "../../src/gateway/enrollment/identity.js";
import { restore, unpack } from "../../src/server/backup/index.js";
import { startEmbeddedRedis } from "../../src/store/index.js";
import { withPrimary } from "../../src/store/inspect.js";
import { containerInfo } from "./agents.js";
import { recordingLogger, startServer, type TestServer } from "./index.js";

const fixtures = join(import.meta.dirname, "../backup/fixtures");
const sets = readdirSync(fixtures, { withFileTypes: true }).flatMap((each) => (each.isDirectory() ? each.name : []));

// As if twenty years had passed, so that anything which looks past the injected clock fails today and not then.
beforeAll(() => void vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 7305 * day, shouldAdvanceTime: true }));
afterAll(() => void vi.useRealTimers());

test("the first set is still there", () => expect(sets).toContain("0.1.0"));

describe.each(sets)("from %s", (set) => {
  const folder = join(fixtures, set);
  const { logs, logger } = recordingLogger();
  const started = performance.now();
  const clock = { ...systemClock, now: () => facts.madeAt + Math.round(performance.now() - started) };
  let facts: { madeAt: number; token: string; passphrase: string; secret: string; objects: string[] };
  let server: TestServer;

  beforeAll(async () => {
    facts = JSON.parse(await readFile(join(folder, "facts.json"), "utf8"));
    server = await startServer({ clock });
  });
  afterAll(() => server?.stop());

  const ways = {
    async store(dataDir: string) {
      await cp(join(folder, "cluster"), join(dataDir, "cluster"), { recursive: true });
      const lines = (await readFile(join(folder, "store.jsonl"), "utf8")).trim().split("\n");
      const redis = await startEmbeddedRedis({ folder: join(dataDir, "redis"), clock, logger });
      const load = (connection) => Promise.all(lines.map((line) => connection.send(...JSON.parse(line))));
      await withPrimary(redis.address, load).finally(redis.stop);
    },
    async backup(dataDir: string) {
      const archive = await unpack(await readFile(join(folder, "sentinel.backup")), facts.passphrase);
      const site = { dataDir, clusterDir: join(dataDir, "cluster"), hostName: "new", redis: undefined, clock, logger };
      await restore(site, archive, { force: false, passphrase: facts.passphrase });
    },
  };

  test.each(Object.keys(ways))("the %s gives its objects, secrets, tokens and agent", async (way) => {
    await server.halt();
    await rm(server.dataDir, { recursive: true });
    await ways[way](server.dataDir);
    await server.start();
    const { token } = facts;
    const { objects, secrets, authority } = server.services;

    const held = [];
    for (const kind of kinds) {
      for (const object of (await objects.list(kind)).items) {
        const { name, uid } = object.metadata;
        held.push(`${kind.kind} ${name} ${uid}`);
        const path = `/apis/sentinel.dev/v1/${kind.plural}/${name}?dryRun=All`;
        const { status, text } = await server.call("PATCH", path, {
          token,
          body: { metadata: { labels: { a: "b" } } },
        });
        expect(status, `${kind.kind} ${name} is still valid: ${text}`).toBe(200);
      }
    }
    expect(held).toEqual(expect.arrayContaining(facts.objects));
    expect(secrets.read("kept", "value")).toBe(facts.secret);
    expect(
      (await server.call("GET", "/api/audit?target=secrets/kept&action=create", { token })).body.items,
    ).toHaveLength(1);

    const agentFolder = join(server.dataDir, "agent");
    await cp(join(folder, "agent"), agentFolder, { recursive: true });
    const identity = await loadIdentity(agentFolder);
    const certificate = new X509Certificate(identity.certificate);
    expect(Date.parse(certificate.validTo)).toBeLessThan(Date.now());
    expect(identity.ca).toBe(authority.certificate);
    const known = verify({ objects, clock }, certificate.serialNumber.toLowerCase());
    expect(known).toMatchObject({ host: "web-1", hostID: identity.hostId });

    const [journal, lineage] = [new Journal(agentFolder), new Lineage(agentFolder)];
    const probations = new Probations(agentFolder);
    await Promise.all([journal.load(), lineage.load(), probations.load()]);
    const [update] = (await objects.list(ContainerUpdate)).items;
    expect(journal.knows(update.metadata.uid)).toBe(true);
    expect(update.status.probation?.phase).toBe(set === "0.1.0" ? undefined : "Running");
    expect([...probations.open.keys()]).toEqual(update.status.probation ? [update.metadata.uid] : []);
    const origins = [...lineage.origins.values()];
    expect(origins).toMatchObject(movesOf(update).map(({ fromDigest }) => ({ previous: { digest: fromDigest } })));
    const snapshots = new Snapshots(agentFolder);
    await snapshots.load();
    const { id, trees = [] } = snapshots.all.get(origins[0].previous.snapshot) ?? {};
    const copies = trees.map(({ path }) => readFile(join(snapshots.copyOf(id, path), "file"), "utf8"));
    expect(await Promise.all(copies)).toEqual(update.spec.members ? ["kept\n"] : []);
    expect((await openPolicyCache(agentFolder, logger)).modeOf(containerInfo("web"))).toBe("auto");
    expect(logs.filter(({ level }) => level >= 40)).toEqual([]);
  });
});
