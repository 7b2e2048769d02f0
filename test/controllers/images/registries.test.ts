import { mkdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { DockerConfigFile, Logins } from "../../../src/adapters/registry/index.js";
import { Container, Registry, Secret, systemClock } from "../../../src/api/index.js";
import { startProxy } from "../../adapters/registry/proxy.js";
import { type Registry as LabRegistry, startRegistry } from "../../lab/index.js";
import { startServer, type TestServer } from "../../server/index.js";
import { hostWith, readiness, recheck, running, sentinelctl } from "./fleet.js";

let server: TestServer;
let locked: LabRegistry;
let open: LabRegistry;

beforeAll(async () => {
  [server, locked, open] = await Promise.all([
    startServer(),
    startRegistry({ password: true, tls: true }),
    startRegistry(),
  ]);
});
afterAll(() => Promise.all([server?.stop(), locked?.stop(), open?.stop()]));
afterEach(async () => {
  for (const kind of [Registry, Secret]) {
    for (const { metadata } of (await server.client.list(kind)).items) await server.client.delete(kind, metadata.name);
  }
});

const amd64 = { architecture: "amd64" };
const pullLogin = (image, registries) =>
  new Logins(
    server.services.secrets,
    new DockerConfigFile({}, systemClock, server.services.logger),
    server.services,
  ).forPull(image, registries);
const namesOf = async (kind) => (await server.client.list(kind)).items.map(({ metadata }) => metadata.name);

test("each step towards a private registry shows at once, on the Registry and on its containers", async () => {
  const { client } = server;
  const host = await hostWith(server, { app: running(await locked.publish("steps", "1.0.0", amd64)) });
  const bothShow = async (reason, words) => {
    const message = expect.stringContaining(words);
    await readiness(server, "lab").toMatchObject({ status: "False", reason, message });
    await host.shows({ state: "Unknown", reason, message });
  };
  await client.create(Registry, { metadata: { name: "lab" }, spec: { host: locked.host } });
  await bothShow("UntrustedCertificate", "spec.ca");
  await client.patch(Registry, "lab", { spec: { ca: locked.caPem } });
  await bothShow("Unauthorized", "wants a login");
  await client.patch(Registry, "lab", { spec: { secretRef: { name: "login" } } });
  await bothShow("Misconfigured", 'no Secret "login"');
  await client.create(Secret, { metadata: { name: "login" }, stringData: { username: locked.username } });
  await bothShow("Misconfigured", 'no key "password"');
  await client.patch(Secret, "login", { stringData: { password: "wrong" } });
  await bothShow("Unauthorized", "refused the credentials");
  await client.patch(Secret, "login", { stringData: { password: `${locked.password}\n` } });
  await readiness(server, "lab").toMatchObject({ status: "True", reason: "Reachable" });
  await host.shows({ state: "UpToDate" });
  await client.delete(Secret, "login");
  await bothShow("Misconfigured", 'no Secret "login"');
  await client.delete(Registry, "lab");
  await host.shows({ state: "Unknown", reason: "UntrustedCertificate" });
  expect(JSON.stringify(server.logs)).not.toContain(locked.password);
});

test("of two Registries for a host the first counts, and the other takes over when it goes", async () => {
  const declare = (name) => server.client.create(Registry, { metadata: { name }, spec: { host: open.host } });
  await declare("b");
  await readiness(server, "b").toMatchObject({ status: "True" });
  await declare("a");
  await readiness(server, "b").toMatchObject({ status: "False", reason: "Duplicate" });
  await readiness(server, "a").toMatchObject({ status: "True" });
  await server.client.delete(Registry, "a");
  await readiness(server, "b").toMatchObject({ status: "True" });
});

test("a Registry that was down becomes ready by itself", async () => {
  await open.outage(async () => {
    await server.client.create(Registry, { metadata: { name: "down" }, spec: { host: open.host } });
    await readiness(server, "down").toMatchObject({ reason: "Unreachable" });
  });
  await readiness(server, "down").toMatchObject({ status: "True" });
});

test("an agent gets a login only with a pull from that registry", async () => {
  const { username, password } = locked;
  await server.client.create(Secret, { metadata: { name: "login" }, stringData: { username, password } });
  const spec = { host: locked.host, ca: locked.caPem, secretRef: { name: "login" } };
  await server.client.create(Registry, { metadata: { name: "lab" }, spec });
  const messagesFor = async (registry) => {
    const first = await registry.publish("pulled", "stable", amd64);
    await registry.publish("pulled", "stable", { ...amd64, page: "new" });
    const { link } = await hostWith(server, { app: running(first, { labels: { "sentinel.policy": "auto" } }) });
    await expect.poll(() => link.received.map(({ payload }) => payload.$case)).toContain("updateContainer");
    return link.received.filter((message) => JSON.stringify(message).includes(password)).map(({ payload }) => payload);
  };
  expect(await messagesFor(open)).toEqual([]);
  const credentials = { serverAddress: locked.host, username, password };
  expect(await messagesFor(locked)).toMatchObject([{ $case: "updateContainer", value: { credentials } }]);
});

/** The open registry behind a token service. An organisation's password is its name, and "public" needs none. */
async function startGuarded() {
  const { host } = await startProxy(open, ({ url, headers }, response, pass) => {
    const [, credential = ""] = headers.authorization?.split(" ") ?? [];
    if (url.startsWith("/token")) {
      const token = credential ? atob(credential).split(":")[1] : "anonymous";
      return response.writeHead(token === "lapsed" ? 401 : 200).end(JSON.stringify({ token }));
    }
    if (credential && ["", "public", credential].includes(url.split("/")[2])) return pass();
    return response.writeHead(401, { "www-authenticate": `Bearer realm="http://${headers.host}/token"` }).end();
  });
  return {
    host,
    async publish(repository, options = {}) {
      const { digest } = await open.publish(repository, "stable", { ...amd64, ...options });
      return { image: `${host}/${repository}:stable`, digest };
    },
  };
}

async function declareLogin(name, host, password) {
  await server.client.create(Secret, { metadata: { name }, stringData: { username: "u", password } });
  await server.client.create(Registry, { metadata: { name }, spec: { host, secretRef: { name } } });
}

test("the login with the longest matching path is used, for checks and for pulls", async () => {
  const guarded = await startGuarded();
  await declareLogin("all", guarded.host, "acme-labs");
  await declareLogin("acme", `${guarded.host}/acme`, "acme");
  const containers = {
    a: running(await guarded.publish("acme/app")),
    b: running(await guarded.publish("acme-labs/app")),
  };
  const host = await hostWith(server, containers);
  for (const name of ["a", "b"]) await host.shows({ state: "UpToDate" }, name);
  for (const name of ["all", "acme"]) await readiness(server, name).toMatchObject({ status: "True" });
  const { items } = await server.client.list(Registry);
  const logins = await Promise.all([containers.a, containers.b].map(({ image }) => pullLogin(image, items)));
  expect(logins.map(({ password }) => password)).toEqual(["acme", "acme-labs"]);
});

test("with a lapsed login, a public image is checked and pulled without it, with a warning", async () => {
  const guarded = await startGuarded();
  await declareLogin("old", guarded.host, "lapsed");
  const first = await guarded.publish("public/app");
  await guarded.publish("public/app", { page: "new" });
  const host = await hostWith(server, {
    app: running(first, { labels: { "sentinel.policy": "auto" } }),
    closed: running(await guarded.publish("closed/app")),
  });
  await host.shows({ state: "Unknown", reason: "Unauthorized", message: expect.stringContaining("refused") }, "closed");
  const sent = () => host.link.received.find(({ payload }) => payload.$case === "updateContainer")?.payload.value;
  await expect.poll(sent).toMatchObject({ containerName: "app" });
  expect(sent().credentials).toBeUndefined();
  const warnings = async () => (await server.client.get(Container, `${host.name}.app`)).status.warnings;
  expect(await warnings()).toMatchObject([{ reason: "LoginRefused" }]);
  await server.client.patch(Secret, "old", { stringData: { password: "closed" } });
  await expect.poll(warnings).toBeUndefined();
});

test("a registry that is out of reach is checked at the first of its mirrors that has the image", async () => {
  const guarded = await startGuarded();
  const { digest } = await guarded.publish("cache/team/app");
  const newer = await guarded.publish("cache/team/app", { page: "new" });
  const host = await hostWith(server, { app: running({ image: "127.0.0.1:1/team/app:stable", digest }) });
  const spec = { host: "127.0.0.1:1", mirrors: [`${guarded.host}/cache`, open.host] };
  await server.client.create(Registry, { metadata: { name: "origin" }, spec });
  await host.shows({ state: "Unknown", message: expect.stringMatching(/cannot be reached.*mirror.*wants a login/) });
  await declareLogin("mirror", guarded.host, "cache");
  await host.shows({ state: "Available", image: "127.0.0.1:1/team/app:stable", digest: newer.digest });
});

test("a mounted config.json is followed as it changes, with its helpers, and a Registry's Secret comes first", async () => {
  const guarded = await startGuarded();
  const folder = join(server.folder, "mounted");
  await mkdir(folder);
  await writeFile(join(folder, "docker-credential-lab"), `#!/bin/sh\necho '{"Username":"u","Secret":"beta"}'`, {
    mode: 0o755,
  });
  const save = (config) => writeFile(join(folder, "config.json"), JSON.stringify(config));
  const auths = { [`${guarded.host}/alpha`]: { auth: btoa("u:alpha") } };
  await save({ auths });
  const mounted = await startServer({ env: { DOCKER_CONFIG: folder, PATH: folder } });
  onTestFinished(mounted.stop);
  const host = await hostWith(mounted, {
    a: running(await guarded.publish("alpha/app")),
    b: running(await guarded.publish("beta/app")),
  });
  const [upToDate, refused] = [{ state: "UpToDate" }, { state: "Unknown", reason: "Unauthorized" }];
  await host.shows(upToDate, "a");
  await host.shows(refused, "b");

  await save({ auths, credHelpers: { [`${guarded.host}/beta`]: "lab" } });
  await host.shows(upToDate, "b");
  await writeFile(join(folder, "config.json"), '{"auths": hunter2');
  await expect.poll(() => JSON.stringify(mounted.logs)).toContain("is not a JSON object");
  expect((await recheck(mounted, `${guarded.host}/alpha/app:stable`)).conditions).toMatchObject([{ status: "True" }]);
  expect(JSON.stringify(mounted.logs)).not.toContain("hunter2");

  await mounted.client.create(Secret, { metadata: { name: "own" }, stringData: { username: "u", password: "other" } });
  const spec = { host: `${guarded.host}/alpha`, secretRef: { name: "own" } };
  await mounted.client.create(Registry, { metadata: { name: "own" }, spec });
  await host.shows(refused, "a");
  await rm(join(folder, "config.json"));
  await host.shows(refused, "b");
});

test("Docker Hub's login goes with any spelling of its images, and with no other host", async () => {
  await server.client.create(Secret, { metadata: { name: "hub" }, stringData: { identityToken: "t" } });
  // Not stored, since the server would then call Docker Hub.
  const hub = { metadata: { name: "hub" }, spec: { host: "index.docker.io", secretRef: { name: "hub" } } };
  const loginFor = (image) => pullLogin(image, [hub]);
  for (const image of ["nginx", "docker.io/team/app:1"]) {
    expect(await loginFor(image)).toMatchObject({ serverAddress: "https://index.docker.io/v1/", identityToken: "t" });
  }
  for (const image of ["docker.io.invalid/app", "docker.io:5000/app"]) expect(await loginFor(image)).toBeUndefined();
});

describe("sentinelctl registry import", () => {
  const importing = (config, args = [], env = {}) =>
    sentinelctl(server, ["registry", "import", "-", ...args], { input: JSON.stringify(config), env });
  const nameFor = (host) => host.replace(/\W/g, "-");
  const stored = (host, key) => server.services.secrets.optional(`registry-${nameFor(host)}`, key);

  test("adds the login to a Registry that has the CA, and a second run changes nothing", async () => {
    await server.client.create(Registry, { metadata: { name: "lab" }, spec: { host: locked.host, ca: locked.caPem } });
    const folder = join(server.folder, "docker");
    await mkdir(folder);
    const auths = { [`${locked.url}/v2/`]: { auth: btoa(`${locked.username}:${locked.password}`) } };
    await writeFile(join(folder, "config.json"), JSON.stringify({ auths }));
    const run = () => sentinelctl(server, ["registry", "import"], { env: { DOCKER_CONFIG: folder } });
    expect(await run()).toMatchObject({ code: 0, out: expect.stringMatching(/lab configured\n$/) });
    await readiness(server, "lab").toMatchObject({ status: "True" });
    expect((await run()).out).toMatch(/lab unchanged\n$/);
  });

  test("a dry run writes nothing, and knows Docker Hub", async () => {
    const auths = {
      "https://index.docker.io/v1/access-token": { auth: btoa("x:y") },
      "https://index.docker.io/v1/": { auth: btoa("me:pw") },
    };
    const { out } = await importing({ auths }, ["--dry-run"]);
    expect(out).toMatch(/^\S+\/docker-io created \(server dry run\)\n$/);
    expect([await namesOf(Registry), await namesOf(Secret)]).toEqual([[], []]);
  });

  test("asks credential helpers, and reports what it cannot import without stopping", async () => {
    const script = '#!/bin/sh\nread host\nprintf \'{"Username":"<token>","Secret":"for %s"}\' "$host"\n';
    await writeFile(join(server.folder, "docker-credential-lab"), script, { mode: 0o755 });
    const config = {
      auths: { "127.0.0.1:2": {}, "bad host": { auth: btoa("a:b") }, [open.host]: { auth: btoa("me:p:w") } },
      credHelpers: { "127.0.0.1:3": "absent", [locked.host]: "lab" },
    };
    const { code, err } = await importing(config, [], { PATH: server.folder });
    expect(code).toBe(1);
    expect(err).toMatch(/1:2 was skipped.*\n.*bad host was skipped.*\n.*docker-credential-absent is not installed/);
    expect([stored(open.host, "password"), stored(locked.host, "identityToken")]).toEqual([
      "p:w",
      `for ${locked.host}`,
    ]);
    expect(await namesOf(Secret)).toHaveLength(2);

    await importing({ auths: { [locked.host]: { auth: btoa("u:p") }, [open.host]: { auth: btoa("x:y") } } }, [
      "--host",
      locked.host,
    ]);
    expect([stored(open.host, "password"), stored(locked.host, "identityToken")]).toEqual(["p:w", undefined]);
  });

  test("never overwrites someone else's Secret, or quotes a damaged file", async () => {
    const name = `registry-${nameFor(open.host)}`;
    await server.client.create(Secret, { metadata: { name }, stringData: { password: "theirs" } });
    expect((await importing({ auths: { [open.host]: { auth: btoa("me:mine") } } })).code).toBe(0);
    const { secretRef } = (await server.client.get(Registry, nameFor(open.host))).spec;
    expect([name, secretRef.name].map((each) => server.services.secrets.read(each, "password"))).toEqual([
      "theirs",
      "mine",
    ]);
    const { code, err } = await sentinelctl(server, ["registry", "import", "-"], { input: '{"auth": hunter2}' });
    expect([code, err.includes("hunter2")]).toEqual([1, false]);
  });
});
