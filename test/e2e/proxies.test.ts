/** The examples in docs/security.md, in front of a real server. */
import { once } from "node:events";
import type { IncomingMessage } from "node:http";
import { request } from "node:https";
import { createInterface } from "node:readline";
import { json } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { apiVersion, Host, User } from "../../src/api/index.js";
import { connect } from "../apiserver/console/client.js";
import { type Daemon, until } from "../lab/processes.js";
import { startServer, type TestServer } from "../server/index.js";
import { port, startCaddy, startNginx } from "./proxies.js";

const name = "sentinel.example.com";
const browser = "127.0.0.77";
const password = "through the proxy 1";
let server: TestServer;

async function send(method: string, path: string, headers = {}, body?: object): Promise<IncomingMessage> {
  const sent = request({
    ...{ host: server.address, port, servername: name, ca: server.ca, localAddress: browser, agent: false },
    ...{ method, path, headers: { host: `${name}:${port}`, "content-type": "application/json", ...headers } },
  });
  return (await once(sent.end(body && JSON.stringify(body)), "response"))[0];
}

beforeAll(async () => {
  server = await startServer({
    env: { SENTINEL_PUBLIC_URL: `https://${name}:${port}`, SENTINEL_TRUSTED_PROXIES: "127.0.0.1" },
  });
});
afterAll(() => server?.stop());

describe.each([
  ["nginx", startNginx],
  ["caddy", startCaddy],
])("through %s", (user, start) => {
  const origin = `https://${name}:${port}`;
  let proxy: Daemon;
  let cookie: string;

  beforeAll(async () => {
    await server.addUser(user, "operator");
    await server.call("PUT", `/apis/${apiVersion}/users/${user}/password`, { body: { password } });
    proxy = await start(server, name);
    const up = until("the proxy", () => send("GET", "/healthz").then(json, () => false));
    await Promise.race([up, proxy.exited.then(() => Promise.reject(new Error(proxy.output())))]);
  });
  afterAll(() => proxy?.stop());

  test("a sign-in gets a Secure cookie, and is recorded under the browser's own address", async () => {
    const reply = await send(
      "POST",
      "/login",
      { origin, "x-forwarded-for": "192.0.2.1" },
      { username: user, password },
    );
    expect(await json(reply)).toMatchObject({ redirect: "/" });
    expect(reply.headers["strict-transport-security"]).toBeDefined();
    const login = reply.headers["set-cookie"].find((line) => line.startsWith("sentinel_session="));
    expect(login).toMatch(/; Secure/);
    cookie = login.split(";")[0];
    const { items } = (await server.call("GET", `/api/audit?user=${user}`)).body;
    expect(items).toMatchObject([{ address: browser, outcome: "success" }]);
  });

  test("a write passes the checks of origin and CSRF token", async () => {
    const me = await send("GET", "/api/auth/me", { cookie });
    const csrf = /sentinel_csrf=(\w+)/.exec(me.resume().headers["set-cookie"].join())[1];
    const scan = async (headers: object) =>
      (await send("POST", "/api/scan", { cookie: `${cookie}; sentinel_csrf=${csrf}`, ...headers })).resume().statusCode;
    expect(await scan({ origin, "x-csrf-token": csrf })).toBe(200);
    expect(await scan({ origin })).toBe(403);
  });

  test("the console's WebSocket opens, for the site's own pages only", async () => {
    const tls = { ca: server.ca, servername: name };
    const open = (from: string) =>
      connect(`https://${server.address}:${port}`, { host: `${name}:${port}`, cookie, origin: from }, tls);
    await expect(open("https://elsewhere.example")).rejects.toThrow("403");
    const opened = await open(origin);
    opened.send({ type: "open", token: "made up" });
    expect(await opened.ended).toMatchObject({ message: expect.stringContaining("not one that this server issued") });
  });

  test("a watch delivers each event as it happens, and ends when its user is disabled", async () => {
    const path = `/apis/${apiVersion}/hosts?watch=1&fieldSelector=metadata.name=${user}`;
    await server.client.create(Host, { metadata: { name: user } });
    const lines = createInterface({ input: await send("GET", path, { cookie }) });
    const seen: string[] = [];
    lines.on("line", (line) => seen.push(JSON.parse(line).type));
    const closed = once(lines, "close");
    await expect.poll(() => seen).toContain("ADDED");
    await server.client.delete(Host, user);
    await expect.poll(() => seen).toContain("DELETED");
    await server.client.patch(User, user, { spec: { disabled: true } });
    await closed;
    expect(seen.at(-1)).toBe("ERROR");
  });
});
