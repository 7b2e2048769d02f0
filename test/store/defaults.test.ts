/** An object that was stored before a field got its default needs no migration. */

import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { apiVersion, systemClock as clock, Registry } from "../../src/api/index.js";
import { startCache } from "../../src/controllers/runtime/index.js";
import { capture, type Installation, withRedis } from "../../src/server/backup/state.js";
import { type Entry, Store } from "../../src/store/index.js";
import { recordingLogger, startServer, type TestServer } from "../server/index.js";

const { logger } = recordingLogger();
let server: TestServer;
let installation: Installation;

beforeAll(async () => {
  server = await startServer();
  const { dataDir } = server;
  installation = { dataDir, clusterDir: join(dataDir, "cluster"), hostName: "test", redis: undefined, clock, logger };
});
afterAll(() => server.stop());

const manifest = (name: string) => ({
  apiVersion,
  kind: "Registry",
  metadata: { name },
  spec: { host: `${name}.test` },
});

function apply(name: string) {
  return server.call("PATCH", `/apis/${apiVersion}/registries/${name}?fieldManager=test`, {
    body: manifest(name),
    headers: { "content-type": "application/apply-patch+yaml" },
  });
}

/** Stores a Registry as a release without `spec.insecure` would have. Returns the resourceVersion before that write. */
async function storeOld(name: string): Promise<string> {
  expect((await apply(name)).body.spec.insecure).toBe(false);
  return withRedis(installation, true, async (address) => {
    const store = await Store.open({ address, clock, logger });
    try {
      for (;;) {
        await store.sync();
        const { object, revision } = store.get(Registry.plural, name) as Entry<Registry>;
        const value = {
          object: { ...object, spec: { ...object.spec, insecure: undefined } },
          hidden: {},
        };
        const written = await store.commit([{ collection: Registry.plural, name, expected: revision, value }]);
        if (written !== undefined) return String(written - 1);
      }
    } finally {
      await store.close();
    }
  });
}

test("get, list, watch and the controllers' cache show the default", async () => {
  const resourceVersion = await storeOld("read");
  const defaulted = { metadata: { name: "read" }, spec: { insecure: false } };
  const current = await server.client.get(Registry, "read");
  expect(current).toMatchObject(defaulted);
  expect((await server.client.list(Registry)).items).toMatchObject([defaulted]);
  for await (const event of server.client.watch(Registry, { resourceVersion })) {
    expect(event).toMatchObject({ type: "MODIFIED", object: defaulted });
    break;
  }
  const stop = new AbortController();
  const { cache, synced } = startCache([Registry], {
    client: server.services.objects,
    clock,
    logger,
    signal: stop.signal,
  });
  await synced.finally(() => stop.abort());
  expect(cache(Registry).get("read")).toMatchObject(defaulted);
});

test("the default is there after a restart too", async () => {
  await storeOld("restarted");
  await server.restart();
  expect((await server.call("GET", `/apis/${apiVersion}/registries/restarted`)).body.spec.insecure).toBe(false);
});

test("applying the same manifest again changes nothing, and a backup has the object as it is stored", async () => {
  await storeOld("applied");
  const before = (await server.call("GET", `/apis/${apiVersion}/registries/applied`)).body;
  expect((await apply("applied")).body.metadata).toEqual(before.metadata);
  const { entries } = await withRedis(installation, true, (address) => capture(installation, address));
  const stored = entries.find(([, { object }]) => object.metadata.name === "applied")?.[1].object as Registry;
  expect(stored.spec.host).toBe("applied.test");
  expect(stored.spec).not.toHaveProperty("insecure");
});
