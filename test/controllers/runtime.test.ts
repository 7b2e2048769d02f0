import { afterAll, beforeAll, expect, test } from "vitest";
import { day, EnrollmentToken, Event, Host, hour, minute } from "../../src/api/index.js";
import {
  type Context,
  type Controller,
  runController,
  startCache,
  watch,
} from "../../src/controllers/runtime/index.js";
import { skippingClock } from "../clock.js";
import { issueToken } from "../server/agents.js";
import { recordingLogger, startServer, type TestServer } from "../server/index.js";

const clock = skippingClock();
let server: TestServer;

beforeAll(async () => {
  server = await startServer({ clock });
});

afterAll(() => server?.stop());

/** Runs a controller of the test's own over HTTP, for the Host with this name. */
async function run(name: string, reconcile: Controller["reconcile"]) {
  const stopping = new AbortController();
  const shared = { client: server.client, clock, logger: recordingLogger().logger, signal: stopping.signal };
  const { cache, synced, stopped } = startCache([Host], shared);
  await synced;
  const watches = [
    watch(
      Host,
      ({ metadata }) => (metadata.name === name ? [name] : []),
      ({ spec }) => spec,
    ),
  ];
  const running = runController({ name, watches, reconcile }, { ...shared, cache } as Context);
  await server.client.create(Host, { metadata: { name } });
  return {
    cache,
    stop() {
      stopping.abort();
      return Promise.all([running, stopped]);
    },
  };
}

test("a failed reconcile is retried, each time after a longer delay", async () => {
  const times: number[] = [];
  const controller = await run("flaky", async () => {
    if (times.push(clock.now()) < 5) throw new Error("not yet");
    return {};
  });
  await expect.poll(() => times.length).toBe(5);
  await controller.stop();
  for (const [index, minDelay] of [45, 95, 195, 395].entries())
    expect(times[index + 1] - times[index]).toBeGreaterThanOrEqual(minDelay);
});

test("a shutdown lets the reconcile in progress finish", async () => {
  const steps: string[] = [];
  const controller = await run("slow", async (_key, { signal }) => {
    steps.push("began");
    await new Promise((resolve) => signal.addEventListener("abort", resolve));
    await server.client.patch(Host, "slow", { metadata: { labels: { finished: "yes" } } });
    steps.push("ended");
    return {};
  });
  await expect.poll(() => steps).toEqual(["began"]);
  await controller.stop();
  expect(steps).toEqual(["began", "ended"]);
});

test("an informer's index follows changes, also those made while it was disconnected", async () => {
  const controller = await run("indexed", async () => ({}));
  const byState = ({ spec }: Host) => [spec.state];
  const paused = () =>
    controller
      .cache(Host)
      .by(byState, "Paused")
      .map(({ metadata }) => metadata.name);
  await server.client.patch(Host, "indexed", { spec: { state: "Paused" } });
  await expect.poll(paused).toEqual(["indexed"]);
  await server.restart();
  await server.services.objects.delete(Host, "indexed");
  await server.services.objects.patch(Host, "slow", { spec: { state: "Paused" } });
  await expect.poll(paused).toEqual(["slow"]);
  await controller.stop();
});

test("an unused token expires with an event, and both are eventually deleted", async () => {
  await issueToken(server, { ttl: "1h" });
  const phases = async () => (await server.client.list(EnrollmentToken)).items.map(({ status }) => status.phase);
  const events = async () => (await server.client.list(Event, { fieldSelector: "reason=Expired" })).items.length;
  expect(await phases()).toEqual(["Issued"]);
  clock.skip(hour + minute);
  await expect.poll(phases).toEqual(["Expired"]);
  await expect.poll(events).toBe(1);
  clock.skip(60 * day);
  await expect.poll(async () => [await phases(), await events()]).toEqual([[], 0]);
});
