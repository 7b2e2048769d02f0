import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { systemClock } from "../../src/api/index.js";
import { Outbound } from "../../src/outbound/index.js";
import { RegistryClient } from "../../src/registry/index.js";
import { type Published, type Registry, startRegistry } from "../lab/index.js";
import { pretend } from "../outbound/pretend.js";
import { serve } from "../outbound/serve.js";
import { front } from "./front.js";

let open: Registry;
let locked: Registry;
let app: Published;

beforeAll(async () => {
  [open, locked] = await Promise.all([startRegistry(), startRegistry({ password: true, tls: true })]);
  app = await open.publish("team/app", "1");
  await locked.publish("team/app", "1");
});
afterAll(() => Promise.all([open?.stop(), locked?.stop()]));

function newClient({ outbound = new Outbound({ clock: systemClock }), clock = systemClock } = {}) {
  const stop = new AbortController();
  onTestFinished(() => {
    stop.abort();
    outbound.close();
  });
  const client = new RegistryClient({ clock, signal: stop.signal, outbound });
  const read = (access, work) => client.read(access, "team/app", work);
  return {
    client,
    read,
    digest: (access) => read(access, (repository) => repository.digestOf("1")),
    tags: (access) => read(access, (repository) => repository.tags()),
  };
}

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
      const digest = await repository.digestOf("typed");
      return { digest, ...(await repository.describe(digest)) };
    });
    const platforms = (options.platforms ?? ["linux/amd64"])
      .slice(0, 2)
      .map((platform, index) => ({ platform, digest: published.platformDigests[index] }));
    expect(found).toEqual({ digest: published.digest, platforms, created: created.toISOString() });
  });

  test("a tag is asked for by HEAD alone, and the quota is read from the reply", async () => {
    const hub = await front(open, (_call, _response, pass) =>
      pass((headers) => Object.assign(headers, { "ratelimit-remaining": "76;w=21600" })),
    );
    const found = await newClient().read({ host: hub.host }, async (r) => [await r.digestOf("1"), r.pullsLeft]);
    expect(found).toEqual([app.digest, 76]);
    expect(hub.seen.map(({ method }) => method)).toEqual(["HEAD"]);
  });

  test("a registry that refuses HEAD, or gives no digest with it, is asked by GET", async () => {
    const refusing = await front(open, ({ method }, response, pass) =>
      method === "HEAD" ? response.writeHead(405).end() : pass(),
    );
    const terse = await front(open, (_call, _response, pass) => pass((all) => delete all["docker-content-digest"]));
    for (const { host } of [refusing, terse]) expect(await newClient().digest({ host })).toBe(app.digest);
  });

  test.each([
    ["<html>", "not JSON"],
    ['{"config":{}}', "content that is not sha256:"],
    ['{"schemaVersion":1}', "schema 1"],
  ])("the manifest %s is refused", async (body, words) => {
    const { host } = await serve((_call, response) => response.end(body));
    await expect(newClient().read({ host }, (repository) => repository.describe(app.digest))).rejects.toMatchObject({
      reason: "InvalidResponse",
      message: expect.stringContaining(words),
    });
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

  test("a wrong password is sent once for each check", async () => {
    const { host, seen } = await serve((_call, response) =>
      response.writeHead(401, { "www-authenticate": "Basic realm=/" }).end(),
    );
    const { digest } = newClient();
    for (const _ of [1, 2, 3]) await expect(digest({ ...access(), host, ca: undefined })).rejects.toThrow("refused");
    expect(seen.filter(({ headers }) => headers.authorization)).toHaveLength(3);
  });

  test("plain HTTP beyond loopback needs insecure", async () => {
    const { outbound } = pretend(Number(new URL(open.url).port), { "registry.lan": ["10.0.0.5"] });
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
    const { host } = await front(open, ({ headers }, response, pass) =>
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

  test("the far end of a redirect gets no login, even if it asks", async () => {
    const storage = await serve((_call, response) =>
      response.writeHead(401, { "www-authenticate": "Basic realm=/" }).end(),
    );
    const { host } = await serve(({ headers }, response) =>
      headers.authorization
        ? response.writeHead(307, { location: `${storage.url}/blob` }).end()
        : response.writeHead(401, { "www-authenticate": "Basic realm=/" }).end(),
    );
    await expect(newClient().digest({ host, credentials: { username: "u", password: "p" } })).rejects.toThrow();
    expect(storage.seen.map(({ headers }) => headers.authorization)).toEqual([undefined]);
  });

  test("a public registry cannot name a private token service", async () => {
    const { port } = await serve((_call, response) =>
      response.writeHead(401, { "www-authenticate": 'Bearer realm="http://lan.test/token"' }).end(),
    );
    const { outbound, dialled } = pretend(port, { "public.test": ["203.0.113.7"], "lan.test": ["10.0.0.5"] });
    const check = newClient({ outbound }).digest({ host: "public.test", insecure: true });
    await expect(check).rejects.toMatchObject({ reason: "Blocked" });
    expect(new Set(dialled)).toEqual(new Set(["203.0.113.7"]));
  });
});

describe("lists of tags", () => {
  const paged = (linkAfter) =>
    serve(({ url }, response) => {
      const page = Number(new URL(url, "http://x").searchParams.get("last") ?? 0);
      const link = linkAfter(page);
      response.writeHead(200, link ? { link: `<${link}>; rel="next"` } : {});
      response.end(JSON.stringify({ tags: [`1.0.${page}`, "not a tag", 7] }));
    });
  const pageAt = (page) => `/v2/team/app/tags/list?last=${page}&n=100`;

  test("pages are followed to the end", async () => {
    const { host } = await paged((page) => page < 2 && pageAt(page + 1));
    expect(await newClient().tags({ host })).toEqual({ tags: ["1.0.0", "1.0.1", "1.0.2"] });
  });

  test.each([
    ["loop", () => pageAt(1)],
    ["another host", () => `http://elsewhere.invalid${pageAt(1)}`],
    ["over 500 pages", (page) => pageAt(page + 1)],
  ])("a list that stops short says why: %s", async (why, linkAfter) => {
    const { host } = await paged(linkAfter);
    expect((await newClient().tags({ host })).incomplete).toContain(why);
  });
});

describe("load", () => {
  test("a registry gets no more checks at once than its limit, and one that hangs holds up no other", async () => {
    const held = [];
    const slow = await front(open, (_call, _response, pass) => (held.length < 2 ? held.push(pass) : pass()));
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
    const limited = await front(open, (_call, response, pass) =>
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

  test("without Retry-After, each pause is longer than the last", async () => {
    const { host } = await serve((_call, response) => response.writeHead(429).end());
    const clock = { time: 0, now: () => clock.time, after: systemClock.after };
    const { digest } = newClient({ clock });
    for (const least of [5000, 10_000, 20_000]) {
      const { notBefore } = await digest({ host }).catch((error) => error);
      expect(notBefore - clock.time).toBeGreaterThanOrEqual(least);
      expect(notBefore - clock.time).toBeLessThanOrEqual(least * 1.2);
      clock.time = notBefore;
    }
  });
});
