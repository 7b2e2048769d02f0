import { once } from "node:events";
import { connect, createServer } from "node:net";
import { text } from "node:stream/consumers";
import { describe, expect, onTestFinished, test } from "vitest";
import { Outbound } from "../../../src/adapters/http/index.js";
import { systemClock } from "../../../src/api/index.js";
import { fakeNetwork } from "./fake-network.js";
import { serve } from "./serve.js";

const names = {
  "public.test": ["203.0.113.7"],
  "other.test": ["203.0.113.8"],
  "lan.test": ["10.0.0.5"],
  "metadata.test": ["169.254.169.254"],
  "mixed.test": ["fe80::1", "192.168.1.9", "203.0.113.9"],
};

/** Its server redirects to whatever `?to=` says, and otherwise answers "ok". */
async function network(options = {}, table = names) {
  const site = await serve(({ url }, response) => {
    const query = new URL(url, "http://x").searchParams;
    if (query.has("to")) response.writeHead(Number(query.get("status") ?? 302), { location: query.get("to") });
    response.end("ok");
  });
  return { ...fakeNetwork(site.port, table, options), seen: site.seen };
}

const blocked = (words) => ({ reason: "Blocked", message: expect.stringContaining(words) });

describe("the guard", () => {
  test.each([
    "169.254.169.254",
    "169.254.0.1",
    "2852039166",
    "0xa9.0xfe.0xa9.0xfe",
    "[fe80::1]",
    "[::ffff:169.254.169.254]",
    "[::169.254.169.254]",
    "[64:ff9b::a9fe:a9fe]",
    "[2002:a9fe:a9fe::1]",
    "[fd00:ec2::254]",
    "100.100.100.200",
    "168.63.129.16",
    "192.0.0.192",
    "0.0.0.0",
    "[::]",
    "224.0.0.1",
    "255.255.255.255",
    "metadata.test",
  ])("never dials %s, named directly or by a redirect", async (host) => {
    const { outbound, dialled } = await network();
    await expect(outbound.request({ url: `http://${host}/` })).rejects.toMatchObject(blocked("never calls"));
    await expect(outbound.fetcher()(`http://${host}/`)).rejects.toMatchObject(blocked("never calls"));
    const url = `http://lan.test/?to=http://${host}/`;
    await expect(outbound.request({ url })).rejects.toMatchObject(blocked("never calls"));
    expect(dialled).toEqual(["10.0.0.5"]);
  });

  test.each(["lan.test", "127.0.0.1", "[::1]", "172.31.0.1", "100.64.0.1", "[fd12::1]", "[::ffff:10.0.0.1]"])(
    "%s is open to an admin and to a private server, and closed to a public one and when strict",
    async (host) => {
      const { outbound, dialled } = await network();
      const url = `http://${host}/`;
      expect(await outbound.request({ url })).toMatchObject({ status: 200, isPublic: false });
      expect((await outbound.request({ url: `http://lan.test/?to=${url}` })).status).toBe(200);
      // A connection to it is now open, and must not be used either.
      dialled.length = 0;
      const refusal = blocked("a public server sent");
      await expect(outbound.request({ url: `http://public.test/?to=${url}` })).rejects.toMatchObject(refusal);
      const namedBy = await outbound.request({ url: "http://public.test/" });
      await expect(outbound.request({ url, namedBy })).rejects.toMatchObject(refusal);
      expect(dialled).toEqual(["203.0.113.7"]);

      const strict = await network({ strict: true });
      await expect(strict.outbound.request({ url })).rejects.toMatchObject(blocked("SENTINEL_OUTBOUND_STRICT"));
      expect(strict.dialled).toEqual([]);
    },
  );

  test.each(["172.32.0.1", "8.8.8.8", "[2001:db8::1]", "[64:ff9b::cb00:7107]"])("%s is public", async (host) => {
    const { outbound } = await network({ strict: true });
    expect(await outbound.request({ url: `http://${host}/` })).toMatchObject({ status: 200, isPublic: true });
  });

  test("of a name's addresses, only those that pass are dialled", async () => {
    const { outbound, dialled } = await network();
    await outbound.request({ url: "http://public.test/?to=http://mixed.test/" });
    await outbound.request({ url: "http://mixed.test/" });
    expect(dialled).toEqual(["203.0.113.7", "203.0.113.9", "192.168.1.9", "203.0.113.9"]);
  });

  test("a name that turns private between two steps is caught", async () => {
    const answers = [["203.0.113.7"], ["127.0.0.1"]];
    const { outbound, dialled } = await network({ resolve: async () => answers.shift() });
    await expect(outbound.request({ url: "http://turning.test/?to=/next" })).rejects.toMatchObject(blocked("private"));
    expect(dialled).toEqual(["203.0.113.7"]);
  });

  test("a plain connection passes the same guard", async () => {
    const { outbound, dialled } = await network();
    await expect(outbound.connect("metadata.test", 25)).rejects.toMatchObject(blocked("never calls"));
    const socket = await outbound.connect("lan.test", 25);
    socket.write("GET / HTTP/1.0\r\n\r\n");
    expect(await text(socket)).toMatch(/ok$/);
    expect(dialled).toEqual(["10.0.0.5"]);
  });
});

describe("redirects", () => {
  const headers = { Authorization: "Bearer t", "X-Api-Key": "k", Accept: "text/plain" };

  test("credentials stay with their origin", async () => {
    const { outbound, seen } = await network();
    const away = encodeURIComponent("/?to=http://other.test/end");
    const reply = await outbound.request({ url: `http://public.test/?to=${away}`, headers });
    expect(reply.url.href).toBe("http://other.test/end");
    expect(seen.map((call) => [call.headers.host, call.headers.authorization, call.headers["x-api-key"]])).toEqual([
      ["public.test", "Bearer t", "k"],
      ["public.test", "Bearer t", "k"],
      ["other.test", undefined, undefined],
    ]);
    expect(seen[2].headers.accept).toBe("text/plain");
  });

  test("a body is sent again only to its origin, and 303 turns into a GET", async () => {
    const { outbound, seen } = await network();
    const post = (query) => outbound.request({ url: `http://public.test/?${query}`, method: "POST", body: "secret" });
    await post("status=307&to=/again");
    expect(seen.at(-1)).toMatchObject({ method: "POST", url: "/again", body: "secret" });
    await post("status=303&to=http://other.test/result");
    expect(seen.at(-1)).toMatchObject({ method: "GET", url: "/result", body: "" });
    await expect(post("status=307&to=http://other.test/")).rejects.toMatchObject({ reason: "InvalidResponse" });
    expect(seen.at(-1).headers.host).toBe("public.test");
  });

  test("a loop or another scheme ends the request, and following can be turned off", async () => {
    const { outbound } = await network();
    await expect(outbound.request({ url: "http://lan.test/?to=%23" })).rejects.toThrow("redirected over 5 times");
    await expect(outbound.request({ url: "http://lan.test/?to=ftp://lan.test/" })).rejects.toThrow("not an https");
    await expect(outbound.request({ url: "ftp://lan.test/" })).rejects.toMatchObject({ reason: "InvalidRequest" });
    expect((await outbound.request({ url: "http://lan.test/?to=/x", follow: false })).status).toBe(302);
    expect((await outbound.fetcher()("http://lan.test/?to=/x", { redirect: "manual" })).status).toBe(302);
  });
});

describe("on the machine's own loopback", () => {
  const real = () => {
    const outbound = new Outbound({ clock: systemClock });
    onTestFinished(() => outbound.close());
    return outbound;
  };

  test("fetch sends a form and reads JSON, on one connection", async () => {
    const site = await serve(({ body }, response) => response.setHeader("x-seen", "1").end(JSON.stringify({ body })));
    let connections = 0;
    site.server.on("connection", () => connections++);
    const fetch = real().fetcher();
    for (const a of ["1", "2"]) {
      const response = await fetch(`http://localhost:${site.port}/token`, {
        method: "POST",
        body: new URLSearchParams({ a }),
      });
      expect([await response.json(), response.headers.get("x-seen")]).toEqual([{ body: `a=${a}` }, "1"]);
    }
    expect(site.seen[0].headers["content-type"]).toContain("x-www-form-urlencoded");
    expect(connections).toBe(1);
  });

  test("a login in the URL becomes a header", async () => {
    const site = await serve((_call, response) => response.end());
    await real().request({ url: `http://me:p%40ss@${site.host}/` });
    expect(site.seen[0].headers.authorization).toBe(`Basic ${btoa("me:p@ss")}`);
  });

  test("a long reply, a trickle, a bad header and an abort each end it, with no secret in the message", async () => {
    const site = await serve(({ url }, response) => response.write(url.startsWith("/long") ? "x".repeat(2000) : "x"));
    const outbound = real();
    const failure = (path, options) =>
      outbound.request({ url: `${site.url}/${path}?hush`, ...options }).catch((e) => e);
    const errors = [
      await failure("long", { limit: 1000 }),
      await failure("slow", { timeout: 50 }),
      await failure("", { headers: { authorization: "hush\n" } }),
    ];
    expect(errors.map(({ reason }) => reason)).toEqual(["InvalidResponse", "Unreachable", "InvalidRequest"]);
    for (const { message } of errors) expect(message).not.toContain("hush");
    expect(await failure("slow", { signal: AbortSignal.timeout(50) })).toMatchObject({ name: "TimeoutError" });
  });

  test("a look-up that hangs is abandoned", async () => {
    const { outbound } = await network({ resolve: () => new Promise(() => undefined) });
    await expect(outbound.request({ url: "http://lan.test/", timeout: 20 })).rejects.toThrow("did not answer");
  });
});

describe("connections", () => {
  /** A TCP server on loopback, for replies that an HTTP server would not send. */
  async function raw(onData) {
    const sockets = [];
    const server = createServer((socket) => {
      sockets.push(socket);
      socket.on("error", () => undefined).on("data", (data) => onData(socket, String(data)));
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => {
      server.close();
      for (const socket of sockets) socket.destroy();
    });
    return { ...fakeNetwork(server.address().port, names), sockets };
  }
  const url = "http://lan.test/";
  const ok = "HTTP/1.1 200 OK\r\ncontent-length: 0\r\n\r\n";

  test("one is kept after a HEAD, and is not used once the name has another address", async () => {
    const answers = [["10.0.0.5"], ["10.0.0.5"], ["10.0.0.6"]];
    const site = await serve((_call, response) => response.end());
    const { outbound, dialled } = fakeNetwork(site.port, {}, { resolve: async () => answers.shift() });
    for (const _ of [1, 2, 3]) await outbound.request({ url, method: "HEAD" });
    expect(dialled).toEqual(["10.0.0.5", "10.0.0.6"]);
  });

  test("a request is sent again if an idle one closes under it, and not if a new one does", async () => {
    let requests = 0;
    const flaky = await raw((socket) => (++requests === 2 ? socket.destroy() : socket.write(ok)));
    for (const _ of [1, 2]) expect((await flaky.outbound.request({ url })).status).toBe(200);
    expect(requests).toBe(3);

    const rude = await raw((socket) => socket.destroy());
    await expect(rude.outbound.request({ url })).rejects.toThrow("lan.test cannot be reached (ECONNRESET)");
    expect(rude.sockets).toHaveLength(1);
  });

  test("a request that was aborted while connecting is never sent", async () => {
    const site = await serve((_call, response) => response.end());
    const [dials, stop] = [[], new AbortController()];
    const { outbound } = fakeNetwork(site.port, names, { dial: () => new Promise((resolve) => dials.push(resolve)) });
    const request = outbound.request({ url, method: "POST", body: "late", signal: stop.signal });
    await expect.poll(() => dials.length).toBe(1);
    stop.abort();
    await expect(request).rejects.toMatchObject({ name: "AbortError" });
    const socket = connect(site.port, "127.0.0.1");
    await once(socket, "connect");
    dials[0](socket);
    await expect.poll(() => socket.destroyed).toBe(true);
    expect(socket.bytesWritten).toBe(0);
  });

  test("closing the client ends a handshake that hangs", async () => {
    let greeted = false;
    const { outbound, sockets } = await raw(() => (greeted = true));
    const request = outbound.request({ url: "https://lan.test/" }).catch((error) => error);
    await expect.poll(() => greeted).toBe(true);
    outbound.close();
    expect(await request).toMatchObject({ reason: "Unreachable" });
    await expect.poll(() => sockets[0].destroyed).toBe(true);
  });

  test.each([65_536, 3_000_000])("a reply of %i bytes that ends with its connection is read whole", async (size) => {
    for (const length of ["", `content-length: ${size}\r\n`]) {
      const head = `HTTP/1.1 200 OK\r\nconnection: close\r\n${length}\r\n`;
      const { outbound } = await raw((socket) => socket.end(head + "x".repeat(size)));
      expect((await outbound.request({ url })).body.length).toBe(size);
    }
  });

  test.each([204, 304])("a %i has no body, whatever length it declares", async (status) => {
    const { outbound } = await raw((socket) => socket.write(`HTTP/1.1 ${status} OK\r\ncontent-length: 5\r\n\r\n`));
    for (const _ of [1, 2]) expect(await outbound.request({ url })).toMatchObject({ status, body: Buffer.alloc(0) });
  });

  test.each([
    ["is not HTTP", "SSH-2.0-OpenSSH\r\n"],
    ["switches protocols", "HTTP/1.1 101 Switching\r\nconnection: upgrade\r\nupgrade: x\r\n\r\n"],
    ["is cut short", "HTTP/1.1 200 OK\r\ncontent-length: 9\r\n\r\nx"],
  ])("a reply that %s is an error that names the host", async (_name, reply) => {
    const { outbound } = await raw((socket) => socket.end(reply));
    await expect(outbound.request({ url })).rejects.toMatchObject({
      name: "OutboundError",
      detail: { host: "lan.test" },
    });
  });

  test("a header is sent once whatever its case, Host cannot be set, and repeated ones are joined", async () => {
    const repeated = "www-authenticate: Basic\r\nwww-authenticate: Bearer\r\nretry-after: 1\r\nretry-after: 2\r\n";
    let sent = "";
    const { outbound } = await raw((socket, data) => {
      sent = data;
      socket.write(ok.replace("\r\n", `\r\n${repeated}`));
    });
    const reply = await outbound.request({ url, headers: { "User-Agent": "mine", Host: "other.test" } });
    expect(sent.match(/^(host|user-agent):.*/gim)).toEqual(["host: lan.test", "User-Agent: mine"]);
    expect(reply.headers).toMatchObject({ "www-authenticate": "Basic, Bearer", "retry-after": "1" });
  });
});

test.each([
  ["169.254.169.254", {}],
  ["mixed.test", {}],
  ["metadata.google.internal", {}],
  ["lan.test", { strict: true }],
  ["nas", { strict: true }],
  ["nas.internal", { namedBy: { isPublic: true } }],
])("a proxy is not asked for %s under %j", async (host, { strict, namedBy }) => {
  const { port } = await serve((_call, response) => response.end());
  const names = {
    "proxy.test": ["10.0.0.1"],
    "mixed.test": ["203.0.113.7", "169.254.169.254"],
    "lan.test": ["10.0.0.5"],
  };
  const proxyFor = () => ({ hostname: "proxy.test", port });
  const { outbound, dialled } = fakeNetwork(port, names, { strict, proxyFor });
  await expect(outbound.request({ url: `http://${host}/`, namedBy })).rejects.toMatchObject({ reason: "Blocked" });
  expect(dialled).toEqual([]);
  expect((await outbound.request({ url: "http://unknown.example/", namedBy })).status).toBe(200);
});
