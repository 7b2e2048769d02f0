import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { systemClock } from "../../../src/api/index.js";
import { type Published, type Registry, startRegistry } from "../../lab/index.js";
import { fakeNetwork } from "../http/fake-network.js";
import { serve } from "../http/serve.js";
import { newClient } from "./client.js";
import { startProxy } from "./proxy.js";

let open: Registry;
let locked: Registry;
let app: Published;

beforeAll(async () => {
  [open, locked] = await Promise.all([startRegistry(), startRegistry({ password: true, tls: true })]);
  app = await open.publish("team/app", "1");
  await locked.publish("team/app", "1");
});
afterAll(() => Promise.all([open?.stop(), locked?.stop()]));

function movableClock() {
  const clock = { ahead: 0, now: () => Date.now() + clock.ahead, after: systemClock.after };
  return clock;
}

describe("manifests", () => {
  test.each([
    ["a Docker manifest", {}],
    ["an OCI manifest", { oci: true }],
    ["a Docker list", { platforms: ["linux/amd64", "linux/arm/v7"] }],
    ["an OCI index with an attestation", { oci: true, platforms: ["linux/amd64", "linux/arm/v7", "unknown/unknown"] }],
  ])("%s is found and described", async (_name, options) => {
    const created = new Date("2025-03-04T05:06:07Z");
    const published = await open.publish("team/app", "typed", { ...options, architecture: "amd64", created });
    const found = await newClient().read({ host: open.host }, async (repository) => {
      const digest = await repository.resolveTag("typed");
      return { digest, ...(await repository.describe(digest)) };
    });
    const platforms = (options.platforms ?? ["linux/amd64"])
      .slice(0, 2)
      .map((platform, index) => ({ platform, digest: published.platformDigests[index] }));
    expect(found).toEqual({ digest: published.digest, platforms, created: created.toISOString(), versionLabels: {} });
  });

  test("a tag is asked for by HEAD alone, and the quota is read from the reply", async () => {
    const hub = await startProxy(open, (_call, _response, pass) =>
      pass((headers) => Object.assign(headers, { "ratelimit-remaining": "76;w=21600" })),
    );
    const found = await newClient().read({ host: hub.host }, async (r) => [await r.resolveTag("1"), r.pullsLeft]);
    expect(found).toEqual([app.digest, 76]);
    expect(hub.seen.map(({ method }) => method)).toEqual(["HEAD"]);
  });

  test("a registry that refuses HEAD, or gives no digest with it, is asked by GET", async () => {
    const refusing = (status) =>
      startProxy(open, ({ method }, response, pass) => (method === "HEAD" ? response.writeHead(status).end() : pass()));
    const terse = await startProxy(open, (_call, _response, pass) =>
      pass((all) => delete all["docker-content-digest"]),
    );
    for (const { host } of [...(await Promise.all([403, 404, 405, 501].map(refusing))), terse])
      expect(await newClient().digest({ host })).toBe(app.digest);
  });
});

describe("a password, TLS and a private CA", () => {
  const access = (password = locked.password) => ({
    host: locked.host,
    ca: locked.caPem,
    credentials: { username: locked.username, password },
  });

  test("checks that begin together all get in", async () => {
    const { digest } = newClient();
    const digests = await Promise.all(Array.from({ length: 8 }, () => digest(access())));
    expect(digests).toEqual(Array(8).fill(expect.stringMatching(/^sha256:/)));
  });

  test("each thing that is missing has its own reason and remedy", async () => {
    const failure = (change) => newClient().client.ping({ ...access(), ...change });
    await expect(failure({ ca: undefined })).rejects.toThrow(/not trusted.*spec\.ca/);
    await expect(failure({ credentials: undefined })).rejects.toThrow(/wants a login.*registry import/);
    await expect(failure(access("wrong"))).rejects.toThrow(/refused the credentials/);
    await expect(failure({ ca: undefined, insecure: true })).resolves.toBeUndefined();
  });

  test("plain HTTP beyond loopback needs insecure", async () => {
    const { outbound } = fakeNetwork(Number(new URL(open.url).port), { "registry.lan": ["10.0.0.5"] });
    const { digest } = newClient({ outbound });
    await expect(digest({ host: "registry.lan:5000" })).rejects.toThrow(/does not speak TLS.*spec\.insecure/);
    expect(await digest({ host: "registry.lan:5000", insecure: true })).toBe(app.digest);
  });
});

describe("tokens", () => {
  /** A registry that takes only the newest token of a service on another origin. */
  async function guarded(parameters, field = "token") {
    const state = { token: "t1" };
    const service = await serve((_call, response) =>
      response.end(JSON.stringify({ [field]: state.token, expires_in: 300 })),
    );
    const { host } = await startProxy(open, ({ headers }, response, pass) =>
      headers.authorization === `Bearer ${state.token}`
        ? pass()
        : response.writeHead(401, { "www-authenticate": parameters(`${service.url}/token`) }).end(),
    );
    return { host, state, asked: service.seen };
  }
  const queryOf = ({ url }) => Object.fromEntries(new URL(url, "http://x").searchParams);
  const scope = "repository:team/app:pull";

  test.each([
    ["no service or scope", (realm) => `Bearer realm="${realm}"`, { scope }],
    ["no quotes", (realm) => `bearer realm=${realm},service=reg`, { service: "reg", scope }],
    ["a comma in the scope", (realm) => `Bearer scope="${scope},push", realm="${realm}"`, { scope: `${scope},push` }],
    ["Basic offered too", (realm) => `Basic realm="x", Bearer realm="${realm}?a=b"`, { a: "b", scope }],
  ])("a challenge with %s is answered", async (_name, challenge, query) => {
    const { host, asked } = await guarded(challenge);
    expect(await newClient().digest({ host, credentials: { username: "u", password: "p:q" } })).toBe(app.digest);
    expect(asked.map(queryOf)).toEqual([query]);
    expect(asked[0].headers.authorization).toBe(`Basic ${btoa("u:p:q")}`);
  });

  test("a token is kept until it expires, is refused, or the login changes", async () => {
    const { host, state, asked } = await guarded((realm) => `Bearer realm="${realm}"`);
    const clock = movableClock();
    const { digest } = newClient({ clock });
    const tokensAfter = async (access) => (await digest(access)) && asked.length;
    expect([await tokensAfter({ host }), await tokensAfter({ host })]).toEqual([1, 1]);
    state.token = "t2";
    expect(await tokensAfter({ host })).toBe(2);
    clock.ahead = 301_000;
    expect(await tokensAfter({ host })).toBe(3);
    expect(await tokensAfter({ host, credentials: { username: "u", password: "p" } })).toBe(4);
  });

  test("an identity token is exchanged by OAuth", async () => {
    const { host, asked } = await guarded((realm) => `Bearer realm="${realm}",service="reg"`, "access_token");
    expect(await newClient().digest({ host, credentials: { identityToken: "refresh" } })).toBe(app.digest);
    const form = Object.fromEntries(new URLSearchParams(asked[0].body));
    expect(form).toMatchObject({ grant_type: "refresh_token", refresh_token: "refresh", service: "reg", scope });
  });
});

describe("load", () => {
  test("a registry gets no more checks at once than its limit, and one that hangs holds up no other", async () => {
    const held = [];
    const slow = await startProxy(open, (_call, _response, pass) => (held.length < 2 ? held.push(pass) : pass()));
    const { digest } = newClient();
    const waiting = Array.from({ length: 10 }, () => digest({ host: slow.host, concurrency: 2 }));
    await expect.poll(() => held.length).toBe(2);
    expect(await digest({ host: open.host })).toBe(app.digest);
    expect(slow.seen).toHaveLength(2);
    for (const pass of held) pass();
    expect(await Promise.all(waiting)).toEqual(Array(10).fill(app.digest));
  });

  test.each([
    [429, () => "30"],
    [503, () => new Date(Date.now() + 31_000).toUTCString()],
  ])("after a %i with Retry-After, nothing is sent until then", async (status, after) => {
    const limited = await startProxy(open, (_call, response, pass) =>
      limited.seen.length === 1 ? response.writeHead(status, { "retry-after": after() }).end() : pass(),
    );
    const clock = movableClock();
    const { digest } = newClient({ clock });
    const access = { host: limited.host, concurrency: 1 };
    const errors = await Promise.all(Array.from({ length: 10 }, () => digest(access).catch((error) => error)));
    expect(errors.map(({ reason }) => reason)).toEqual(Array(10).fill("RateLimited"));
    expect(limited.seen).toHaveLength(1);
    expect(await digest({ host: open.host })).toBe(app.digest);
    clock.ahead = 32_000;
    expect(await digest(access)).toBe(app.digest);
  });
});
