/** People and hosts behind a load balancer with no sticky sessions: each step goes to another server than the last. */
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { findServer } from "../../../src/agent/setup/index.js";
import { Host, Settings, second } from "../../../src/api/index.js";
import { configure } from "../../../src/server/config/configure.js";
import { enrollmentEndpoint } from "../../../src/server/network/addresses.js";
import { api, Browser, enableTotp, password, totpAt } from "../../auth/harness.js";
import { begin, finish } from "../../auth/sso/harness.js";
import { startProvider } from "../../auth/sso/provider.js";
import { skippingClock } from "../../clock.js";
import { until } from "../../lab/processes.js";
import { connectHost, dial, issueToken } from "../../server/agents.js";
import { recordingLogger, startServer, type TestServer } from "../../server/index.js";
import { type RedisGroup, startRedis } from "./redis.js";

const clock = skippingClock();
const publicUrl = "http://localhost:1";
let redis: RedisGroup;
let one: TestServer;
let two: TestServer;

function browser() {
  let calls = 0;
  return new Browser({ ...one, call: (...args) => [one, two][calls++ % 2].call(...args) });
}

async function newUser(username: string) {
  await one.call("POST", "/api/auth/users", { body: { username, password, role_id: "viewer" } });
  const visitor = browser();
  await visitor.logIn(username);
  return visitor;
}

beforeAll(async () => {
  redis = await startRedis();
  const env = {
    ...redis.env,
    SENTINEL_PUBLIC_URL: publicUrl,
    SENTINEL_CLUSTER: "true",
    SENTINEL_TRUSTED_PROXIES: "127.0.0.0/8",
    SENTINEL_RATE_LIMIT_SIGN_IN: "0",
  };
  [one, two] = await Promise.all([1, 2].map(() => startServer({ env, clock, passwordCost: 4 })));
});

afterAll(async () => {
  await Promise.all([one?.stop(), two?.stop()]);
  await redis?.stop();
});

test("a second factor is set up and asked for across servers, and each code works once", async () => {
  const { secret, codes } = await enableTotp(await newUser("ana"), clock.now());
  clock.skip(30 * second);
  for (const code of [totpAt(secret, clock.now()), codes[0]]) {
    const [first, replayer] = [browser(), browser()];
    // So that the two verify at different servers.
    await replayer.whoami();
    for (const visitor of [first, replayer]) {
      const { totp_token } = (await visitor.logIn("ana")).body;
      await visitor.post("/api/auth/totp/verify", { totp_token, code });
    }
    expect([await first.whoami(), await replayer.whoami()]).toEqual(["ana", undefined]);
  }
});

test("wrong passwords count towards one limit for an address, and one for an account", async () => {
  await newUser("bo");
  for (const guesser of [browser(), browser()]) {
    for (let guess = 0; guess < 5; guess++) expect((await guesser.logIn("bo", "wrong guess 1")).status).toBe(401);
    expect((await guesser.logIn("bo")).status).toBe(429);
  }
  expect((await browser().logIn("bo")).text).toContain("locked");
});

test("single sign-on that begins at one server ends at the other, once", async () => {
  const provider = await startProvider([`${publicUrl}/api/auth/oidc/callback`]);
  onTestFinished(provider.stop);
  await provider.declare(two, "corp", { autoCreate: true });
  const [visitor, replayer] = [browser(), browser()];
  const callback = await begin(visitor, "corp", "cy");
  for (const [name, value] of visitor.cookies) replayer.cookies.set(name, value);
  expect([await finish(visitor, callback), await finish(replayer, callback)]).toEqual(["cy", "refused: expired"]);
});

test.each(["login", "token"])(
  "a %s that ends at one server ends at the other, with its JWT and its watches",
  async (sort) => {
    const visitor = await newUser(sort);
    const { id, token } = (await visitor.post("/api/auth/tokens", { name: "script" })).body;
    const headers = sort === "login" ? visitor.headers() : { authorization: `Bearer ${token}` };
    const jwt = (await one.call("GET", "/api/auth/token", { token: null, headers })).body.token;
    const both = [headers, { authorization: `Bearer ${jwt}` }];
    const get = (path: string) => Promise.all(both.map((headers) => fetch(two.url + api + path, { headers })));
    const watches = await get("/hosts?watch=true");
    expect(watches.map(({ status }) => status)).toEqual([200, 200]);
    const [method, path] = sort === "login" ? ["POST", "/api/auth/logout"] : ["DELETE", `/api/auth/tokens/${id}`];
    expect((await one.call(method, path, { token: null, headers: visitor.headers() })).status).toBeLessThan(400);
    await Promise.all(watches.map((watch) => watch.text()));
    expect((await get("/hosts")).map(({ status }) => status)).toEqual([401, 401]);
  },
);

test("a host that is removed at one server is cut off by the other, and refused by both", async () => {
  const host = await connectHost(two, "gone", []);
  await one.client.delete(Host, "gone");
  expect((await host.ended).details).toMatch(/revoked|not registered/);
  host.close();
  for (const connection of [one, two].map((server) => dial(server, host.identity)))
    await expect(connection.report().finally(connection.close)).rejects.toThrow(/revoked|not registered/);
});

test("the line that enrolls a host names every server", async () => {
  await one.client.patch(Settings, "default", { spec: { advertise: ["s1.test", "s1.test:9444", "fd00::2"] } });
  const { command } = (await two.call("POST", "/api/cluster/enroll-token")).body;
  expect(command).toContain("SENTINEL_SERVER_ADDR='s1.test:19443,s1.test:9444,[fd00::2]:19443' ");
  const alone = configure({ SENTINEL_CLUSTER: "true" });
  expect(enrollmentEndpoint(alone, two.services.settings())).toEqual({ address: "s1.test:9443" });
  for (const bad of ["s1.test:0", "s1.test:65536", "[s1.test]:1", "https://s1.test:1"])
    await expect(one.client.patch(Settings, "default", { spec: { advertise: [bad] } })).rejects.toThrow("no scheme");
});

test("an agent's setup page takes several servers, and keeps them all", async () => {
  const { logs, logger } = recordingLogger();
  const stopping = new AbortController();
  onTestFinished(() => stopping.abort());
  const place = { folder: join(one.folder, "agent"), hostName: "paged", webPort: 18081, bindAddress: one.address };
  const options = { ...place, logger, signal: stopping.signal };
  const found = findServer(options);
  const link = new URL(`${await until("the link", () => logs[0]?.url)}`);
  // Nothing listens at the first.
  const address = `${one.address}:1,${two.clusterAddress}`;
  const body = new URLSearchParams({ code: `${link.searchParams.get("code")}`, address, token: await issueToken(one) });
  expect(await (await fetch(link, { method: "POST", body })).text()).toContain("This host is enrolled");
  expect([await found, await findServer(options)]).toEqual([address, address]);
});
