import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { Container, Host, Image, Settings, UpdatePolicy } from "../../../src/api/index.js";
import { imageName } from "../../../src/rollout/index.js";
import { serve } from "../../adapters/http/serve.js";
import { startProxy } from "../../adapters/registry/proxy.js";
import { type Registry, startRegistry } from "../../lab/index.js";
import { startServer, type TestServer } from "../../server/index.js";
import { hostWith, recheck, running } from "./fleet.js";

let server: TestServer;
let registry: Registry;

beforeAll(async () => {
  [server, registry] = await Promise.all([startServer(), startRegistry()]);
});
afterAll(() => Promise.all([server?.stop(), registry?.stop()]));

const publish = (repository, tag, options = {}) =>
  registry.publish(repository, tag, { architecture: "amd64", ...options });
const requestsFor = (repository) => registry.requests().filter((line) => line.includes(`/v2/${repository}/`));
const through = ({ host }, published) => ({ ...published, image: published.image.replace(registry.host, host) });
const foreign = `sha256:${"f".repeat(64)}`;
const upToDate = { state: "UpToDate" };

describe("digests", () => {
  test("a tag that is pushed again is an update, on a registry with a port and with no tag written", async () => {
    const first = await publish("team/moved", "latest");
    const image = `${registry.host}/team/moved`;
    const host = await hostWith(server, { app: running({ ...first, image }) });
    await host.shows(upToDate);
    const { digest } = await publish("team/moved", "latest", { page: "new" });
    await recheck(server, image);
    await host.shows({ state: "Available", reason: "NewDigest", image, digest });
  });

  test("a new index with the same build for this platform is no update", async () => {
    const created = new Date();
    const first = await publish("index", "stable", { created, platforms: ["linux/amd64", "linux/arm64"] });
    const second = await publish("index", "stable", { created, platforms: ["linux/amd64", "unknown/unknown"] });
    expect(second.digest).not.toBe(first.digest);
    const host = await hostWith(server, {
      old: running(first),
      child: running({ ...first, digest: first.platformDigests[0] }),
      current: running(second),
    });
    for (const name of ["old", "child", "current"]) await host.shows(upToDate, name);
    const { digest } = await publish("index", "stable", { page: "new", platforms: ["linux/amd64"] });
    await recheck(server, first.image);
    for (const name of ["old", "child", "current"]) await host.shows({ state: "Available", digest }, name);
  });

  test("any of several digests counts, but only in the same repository", async () => {
    const old = await publish("several", "stable");
    const { digest } = await publish("several", "stable", { page: "new" });
    const [own, mirror] = [`${registry.host}/several`, "mirror.invalid/several"];
    const host = await hostWith(server, {
      both: running(old, { repoDigests: [`${mirror}@${foreign}`, `${own}@${old.digest}`, `${own}@${digest}`] }),
      mirrored: running(old, { repoDigests: [`${mirror}@${digest}`, `${own}@${old.digest}`] }),
    });
    await host.shows(upToDate, "both");
    await host.shows({ state: "Available", digest }, "mirrored");
  });

  test("local, pinned and nameless images are never asked about", async () => {
    const { image, digest } = await publish("exempt", "1");
    const host = await hostWith(server, {
      local: { image, imageDigest: foreign },
      digest: running({ image: `${image}@${digest}`, digest }),
      id: { image: foreign, imageDigest: foreign },
      pinned: running({ image, digest }, { labels: { "sentinel.policy": "pinned" } }),
      plain: running(await publish("unexempt", "1")),
    });
    const reasons = { local: "LocalImage", digest: "DigestPinned", id: "NoReference", pinned: "Pinned" };
    for (const [name, reason] of Object.entries(reasons)) await host.shows({ state: "NotApplicable", reason }, name);
    await host.shows(upToDate, "plain");
    expect(requestsFor("exempt")).toEqual([]);
  });

  test("a local build with a digest is not replaced by its namesake, unless someone approves", async () => {
    const build = { ...(await publish("namesake", "stable")), digest: foreign };
    const host = await hostWith(server, {
      auto: running(build, { labels: { "sentinel.policy": "auto" } }),
      manual: running(build),
    });
    await host.shows({ state: "Available", reason: "OriginUnknown" }, "manual");
    await host.shows({ state: "Unknown", reason: "OriginUnknown" }, "auto");
    expect(await host.update("auto")).not.toHaveProperty("rollout");
  });

  test("a push for another processor is not offered", async () => {
    const first = await publish("cpu", "stable", { architecture: "arm64" });
    await publish("cpu", "stable");
    const host = await hostWith(server, { app: running(first, { platform: "linux/arm64" }) });
    await host.shows({ state: "NotApplicable", reason: "PlatformMissing" });
  });
});

describe("versions", () => {
  test("each track gets its own newest tag, and sees what lies beyond", async () => {
    const first = await publish("tracks", "1.0.0-alpine");
    for (const tag of ["1.0.1-alpine", "1.0.2", "1.1.0-alpine", "2.0.0-alpine", "3.0.0-rc1-alpine"]) {
      await publish("tracks", tag);
    }
    const tracks = ["digest", "patch", "minor", "major"];
    const host = await hostWith(
      server,
      Object.fromEntries(tracks.map((track) => [track, running(first, { labels: { "sentinel.semver": track } })])),
    );
    const to = (tag) => ({ state: "Available", reason: "NewTag", image: `${registry.host}/tracks:${tag}` });
    const beyond = "2.0.0-alpine";
    await host.shows({ ...upToDate, beyond }, "digest");
    await host.shows({ ...to("1.0.1-alpine"), beyond }, "patch");
    await host.shows({ ...to("1.1.0-alpine"), beyond, message: expect.not.stringContaining("data") }, "minor");
    await host.shows({ ...to(beyond), message: expect.stringContaining("restores the image, not the data") }, "major");
  });

  test("a tag that is no version says that only its digest is followed, unless that is all that was asked", async () => {
    const named = await publish("named", "noble-chiseled");
    const tracking = (track: string) => running(named, { labels: { "sentinel.semver": track } });
    const host = await hostWith(server, { minor: tracking("minor"), digest: tracking("digest") });
    const message = expect.stringContaining("only its digest is followed");
    await host.shows({ ...upToDate, reason: "DigestOnly", message }, "minor");
    await expect.poll(() => host.update("digest")).toEqual(upToDate);
  });

  test("a policy's tag may go down", async () => {
    const [older, newer] = [await publish("down", "1.0.0"), await publish("down", "1.1.0")];
    const spec = { mode: "manual", tag: "1.0.0", containerSelector: { images: ["*/down"] } };
    await server.client.create(UpdatePolicy, { metadata: { name: "down" }, spec });
    const host = await hostWith(server, { app: running(newer) });
    await host.shows({ state: "Available", reason: "TagRequested", image: older.image, digest: older.digest });
    await server.client.patch(UpdatePolicy, "down", { spec: { tag: "0.9" } });
    await host.shows({ state: "Unknown", reason: "NotFound" });
  });

  test("high numbers that were built long ago are passed over", async () => {
    const first = await publish("stray", "5.1.2");
    for (const tag of ["14.3.9", "20.04.1"]) await publish("stray", tag, { created: new Date("2021-01-01") });
    const fields = { imageCreated: new Date(), labels: { "sentinel.semver": "major" } };
    const host = await hostWith(server, { app: running(first, fields) });
    await host.shows({ ...upToDate, reason: "OlderBuild" });
    const { image } = await publish("stray", "6.0.0");
    await recheck(server, first.image);
    await host.shows({ state: "Available", image });
  });

  test("a version that lacks the platform is passed over until it has it", async () => {
    const arm = { architecture: "arm64" };
    const first = await publish("late", "1.0.0", arm);
    const fit = await publish("late", "1.0.1", arm);
    const { image } = await publish("late", "1.0.2");
    const host = await hostWith(server, { app: running(first, { platform: "linux/arm64" }) });
    await host.shows({ state: "Available", image: fit.image });
    const { digest } = await publish("late", "1.0.2", { platforms: ["linux/amd64", "linux/arm64"] });
    await server.client.patch(Image, imageName(image), { spec: { checkRequest: "again" } });
    await host.shows({ state: "Available", image, digest });
  });

  test("a change in the publisher's style is pointed out", async () => {
    await publish("style", "v1.0.1");
    const host = await hostWith(server, { app: running(await publish("style", "1.0.0")) });
    await host.shows({ ...upToDate, reason: "TagStyleChanged", message: expect.stringContaining("v1.0.1") });
  });

  test("a tag that the publisher has removed is Unknown, and still leads to a newer one", async () => {
    const first = await publish("removed", "1.0.0");
    await publish("removed", "other");
    const host = await hostWith(server, { app: running(first) });
    await host.shows(upToDate);
    await fetch(`${registry.url}/v2/removed/manifests/${first.digest}`, { method: "DELETE" });
    await recheck(server, first.image);
    await host.shows({ state: "Unknown", reason: "TagRemoved" });
    const { image } = await publish("removed", "1.0.1");
    await recheck(server, first.image);
    await host.shows({ state: "Available", image });
  });
});

describe("failures", () => {
  test("an outage is Unknown with the last good check, and recovers by itself", async () => {
    const first = await publish("outage", "1.0.0");
    const host = await hostWith(server, { app: running(first) });
    await host.shows(upToDate);
    const { lastGoodCheck } = await recheck(server, first.image);
    await registry.outage(async () => {
      await recheck(server, first.image);
      const message = expect.stringContaining("the server's machine, not the agent's");
      await host.shows({ state: "Unknown", reason: "Unreachable", message, lastGoodCheck });
    });
    await host.shows(upToDate);
  });

  test.each([
    [401, "manifests", "Unauthorized"],
    [404, "", "NotFound"],
    [429, "manifests", "RateLimited"],
    [503, "manifests", "Unreachable"],
    [200, "manifests", "InvalidResponse"],
    [403, "tags", "Unauthorized"],
  ])("an empty %i for /%s is Unknown: %s", async (status, part, reason) => {
    const broken = await startProxy(registry, ({ url }, response, pass) =>
      url.includes(part) ? response.writeHead(status).end() : pass(),
    );
    const host = await hostWith(server, { app: running(through(broken, await publish("broken", "1.0.0"))) });
    await host.shows({ state: "Unknown", reason });
    expect(await host.update()).not.toHaveProperty("lastGoodCheck");
  });

  test("an incomplete list of tags is Unknown", async () => {
    const looping = await startProxy(registry, ({ url }, _response, pass) =>
      pass((headers) => Object.assign(headers, { link: `<${url}>; rel="next"` })),
    );
    const host = await hostWith(server, { app: running(through(looping, await publish("looping", "1.0.0"))) });
    await host.shows({ state: "Unknown", reason: "Incomplete" });
  });

  test("a registry that hangs delays no other", async () => {
    const silent = await serve(() => undefined);
    const stuck = Array.from({ length: 30 }, (_, n) => [
      `c${n}`,
      running({ image: `${silent.host}/a${n}`, digest: foreign }),
    ]);
    const waiting = await hostWith(server, Object.fromEntries(stuck));
    await expect.poll(() => silent.seen.length).toBe(4);
    await (await hostWith(server, { app: running(await publish("prompt", "1.0.0")) })).shows(upToDate);
    expect(await waiting.update()).toMatchObject({ state: "Unknown", reason: "Checking" });
  });

  test("with the strict setting, a registry on loopback is refused", async () => {
    const strict = await startServer({ env: { SENTINEL_OUTBOUND_STRICT: "true" } });
    onTestFinished(strict.stop);
    const host = await hostWith(strict, { app: running(await publish("strict", "1")) });
    await host.shows({ state: "Unknown", reason: "Blocked" });
    expect(requestsFor("strict")).toEqual([]);
  });
});

describe("what a check costs", () => {
  const manifestCalls = ({ seen }) => seen.filter(({ url }) => url.includes("/manifests/")).map(({ method }) => method);

  test("many hosts share one check, a restart repeats none, and the Image goes with its last container", async () => {
    const counted = await startProxy(registry, (_call, _response, pass) => pass());
    const published = through(counted, await publish("shared", "stable"));
    const hosts = await Promise.all(
      [1, 2, 3, 4].map(() => hostWith(server, { a: running(published), b: running(published) })),
    );
    for (const host of hosts) await host.shows(upToDate);
    expect(manifestCalls(counted)).toEqual(["HEAD", "GET"]);
    await server.restart();
    await recheck(server, published.image);
    expect(manifestCalls(counted)).toEqual(["HEAD", "GET", "HEAD"]);

    for (const { name } of hosts) await server.client.delete(Host, name);
    const references = async () => (await server.client.list(Image)).items.map(({ spec }) => spec.reference);
    await expect.poll(references).not.toContain(published.image);
  });

  test("a pull quota is spent only on what has changed", async () => {
    const hub = await startProxy(registry, (_call, _response, pass) =>
      pass((headers) => Object.assign(headers, { "ratelimit-remaining": "9;w=21600" })),
    );
    const created = new Date();
    const first = through(hub, await publish("quota", "stable", { created, platforms: ["linux/amd64"] }));
    const host = await hostWith(server, { app: running(first) });
    await host.shows(upToDate);
    expect(await recheck(server, first.image)).toMatchObject({ pullsLeft: 9 });
    expect(manifestCalls(hub)).toEqual(["HEAD", "HEAD"]);

    const { digest } = await publish("quota", "stable", { created, platforms: ["linux/amd64", "linux/arm64"] });
    const builds = [{ platform: "linux/amd64", digest: first.platformDigests[0] }];
    expect(await recheck(server, first.image)).toMatchObject({ digest, running: [{ platforms: builds }] });
    hub.seen.length = 0;
    await recheck(server, first.image);
    expect(manifestCalls(hub)).toEqual(["HEAD"]);
    expect(await host.update()).toEqual(upToDate);
  });

  test("an image that was not fetched is read before another container moves to it", async () => {
    const hub = await startProxy(registry, (_call, _response, pass) =>
      pass((headers) => Object.assign(headers, { "ratelimit-remaining": "9" })),
    );
    const older = through(hub, await publish("spared", "1.0.0", { architecture: "arm64" }));
    await (await hostWith(server, { app: running(through(hub, await publish("spared", "1.0.1"))) })).shows(upToDate);
    const states = [];
    const before = (await server.client.list(Container)).metadata.resourceVersion;
    const host = await hostWith(server, { app: running(older, { platform: "linux/arm64" }) });
    const watch = server.client.watch(Container, { resourceVersion: before, fieldSelector: `spec.host=${host.name}` });
    for await (const { object } of watch) {
      states.push(object.status.update.state);
      if (object.status.update.reason === "PlatformMissing") break;
    }
    expect(states).not.toContain("Available");
  });

  test("a scan lists a repository once for all of its tags, and not at all for those who follow a digest", async () => {
    const counted = await startProxy(registry, (_call, _response, pass) => pass());
    const lists = () => counted.seen.filter(({ url }) => url.includes("/tags/list")).length;
    const run = async (tag, track) =>
      running(through(counted, await publish("listed", tag)), { labels: { "sentinel.semver": track } });
    await (await hostWith(server, { app: await run("1.0.0", "digest") })).shows(upToDate);
    expect(lists()).toBe(0);

    const containers = { one: await run("1.0.0", "patch"), two: await run("2.0.0", "patch") };
    const host = await hostWith(server, containers);
    for (const name of ["one", "two"]) await host.shows(upToDate, name);
    const newer = { one: await run("1.0.1", "patch"), two: await run("2.0.1", "patch") };
    const before = lists();
    await server.call("POST", "/api/scan");
    for (const name of ["one", "two"]) await host.shows({ state: "Available", image: newer[name].image }, name);
    expect(lists() - before).toBe(1);
  });

  test("checks repeat at the poll interval", async () => {
    const polled = await startServer();
    onTestFinished(polled.stop);
    const host = await hostWith(polled, { app: running(await publish("polled", "stable")) });
    await host.shows(upToDate);
    const { digest } = await publish("polled", "stable", { page: "new" });
    await polled.client.patch(Settings, "default", { spec: { pollInterval: "1s" } });
    await host.shows({ state: "Available", digest });
  });
});
