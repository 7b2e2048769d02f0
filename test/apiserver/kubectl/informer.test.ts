import { CustomObjectsApi, KubeConfig, makeInformer } from "@kubernetes/client-node";
import { expect, onTestFinished, test } from "vitest";
import { Host } from "../../../src/api/index.js";
import { startServer } from "../../server/index.js";

test("an informer follows Hosts across a restart and a 410 without missing a change", async () => {
  const server = await startServer();
  onTestFinished(() => server.stop());
  const objects = () => server.services.objects;
  const create = (name: string) => objects().create(Host, { metadata: { name } });
  const label = (name: string, step: string) => objects().patch(Host, name, { metadata: { labels: { step } } });
  for (const name of ["kept", "doomed"]) await create(name);

  const config = new KubeConfig();
  config.loadFromFile(server.kubeconfig);
  const api = config.makeApiClient(CustomObjectsApi);
  const listedAt: string[] = [];
  const informer = makeInformer(config, "/apis/sentinel.dev/v1/hosts", async () => {
    const list = await api.listClusterCustomObject({ group: "sentinel.dev", version: "v1", plural: "hosts" });
    listedAt.push(list.metadata.resourceVersion);
    return list;
  });
  const seen = new Map<string, string>();
  for (const verb of ["add", "update"] as const)
    informer.on(verb, ({ metadata }) => seen.set(metadata.name, metadata.labels?.step ?? "new"));
  informer.on("delete", ({ metadata }) => seen.delete(metadata.name));
  // The library leaves it to its user to start again after a connection fails.
  const failed = new Promise((resolve) => informer.on("error", resolve));
  onTestFinished(() => informer.stop());
  const state = () => Object.fromEntries(seen);

  await informer.start();
  await label("kept", "live");
  await expect.poll(state).toEqual({ kept: "live", doomed: "new" });

  await server.halt();
  await failed;
  await server.start();
  await label("kept", "unseen");
  await objects().delete(Host, "doomed");
  await create("born");
  const stale = await server.call("GET", `/apis/sentinel.dev/v1/hosts?watch=true&resourceVersion=${listedAt[0]}`);
  expect(stale.body).toMatchObject({ type: "ERROR", object: { kind: "Status", reason: "Expired", code: 410 } });
  expect(listedAt).toHaveLength(1);

  await informer.start();
  await expect.poll(state).toEqual({ kept: "unseen", born: "new" });
  expect(listedAt).toHaveLength(2);
  await label("born", "after");
  await expect.poll(state).toEqual({ kept: "unseen", born: "after" });
});
