import { createHmac } from "node:crypto";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Image, Settings } from "../../../src/api/index.js";
import { type Registry, startRegistry } from "../../lab/index.js";
import { startServer, type TestServer } from "../../server/index.js";
import { hostWith, running, sentinelctl } from "./fleet.js";

let server: TestServer;
let registry: Registry;

beforeAll(async () => {
  [server, registry] = await Promise.all([startServer(), startRegistry()]);
});
afterAll(() => Promise.all([server?.stop(), registry?.stop()]));

const webhook = async (command) => (await sentinelctl(server, ["webhook", command])).out.trim();
const post = (secret, body = {}, query = "") =>
  server.call("POST", `/api/webhook${query}`, { body, token: null, headers: secret && { "x-webhook-secret": secret } });

test("it is off at first, takes its secret only in the header, and forgets an old one", async () => {
  const statusOf = async (...args) => (await post(...args)).status;
  expect(await webhook("status")).toBe("disabled, secret not set");
  expect(await statusOf("x")).toBe(403);
  await server.client.patch(Settings, "default", { spec: { webhookEnabled: true } });
  expect([await statusOf(undefined), await statusOf("x")]).toEqual([401, 401]);

  const first = await webhook("enable");
  expect(first).toMatch(/^[0-9a-f]{64}$/);
  expect(await webhook("enable")).toBe("");
  expect([await statusOf(first), await statusOf(undefined, { secret: first }, `?secret=${first}`)]).toEqual([200, 401]);

  await webhook("disable");
  const second = await webhook("rotate");
  expect(await statusOf(second)).toBe(403);
  await webhook("enable");
  await server.restart();
  expect([await statusOf(first), await statusOf(second)]).toEqual([401, 200]);
  const masked = `${second.slice(0, 4)}****${second.slice(-4)}`;
  expect((await server.call("GET", "/api/settings/webhook-info")).body).toEqual({ enabled: "true", secret: masked });
  expect(JSON.stringify([server.logs, server.services.objects.peek(Settings, "default")])).not.toContain(second);
});

test("Harbor, GitLab and GitHub each prove the secret in their own way, also after the key is rotated", async () => {
  await webhook("enable");
  const secret = await webhook("rotate");
  await server.call("POST", "/api/encryption-key/rotate");
  await server.call("POST", "/api/encryption-key/retire");
  const body = '{"image": "127.0.0.1:1/app:1"}';
  const proofs = (key) => [
    { authorization: key },
    { authorization: `Bearer ${key}` },
    { authorization: `Basic ${btoa(`any:${key}`)}` },
    { "x-gitlab-token": key },
    { "x-hub-signature-256": `sha256=${createHmac("sha256", key).update(body).digest("hex")}` },
  ];
  const statusOf = async (headers) =>
    (await fetch(`${server.url}/api/webhook`, { method: "POST", body, headers })).status;
  for (const headers of proofs(secret)) expect(await statusOf(headers), Object.keys(headers)[0]).toBe(200);
  for (const headers of proofs("wrong")) expect(await statusOf(headers), Object.keys(headers)[0]).toBe(401);
});

test("Docker Hub gets a path that does not hold the secret, takes only its payload, and ends with the secret", async () => {
  await webhook("enable");
  const { out, err } = await sentinelctl(server, ["webhook", "rotate"]);
  const [path] = /\/api\/webhook\/dockerhub\/\w+/.exec(err);
  expect(path).not.toContain(out.trim());
  const push = { push_data: { tag: "2" }, repository: { repo_name: "team/app" } };
  const send = (body) => server.call("POST", path, { body, token: null });
  expect((await send(push)).body).toMatchObject({ status: "accepted", source: "dockerhub" });
  expect([(await send({})).status, (await post(path.split("/").at(-1))).status]).toEqual([400, 401]);
  await webhook("rotate");
  expect((await send(push)).status).toBe(401);
});

test("only those who may change settings can change it", async () => {
  const token = await server.addUser("operator", "operator");
  const call = async (method, name, options) =>
    (await server.call(method, `/api/settings/webhook-${name}`, options)).status;
  expect(await call("POST", "secret", { token })).toBe(403);
  expect(await call("POST", "enabled", { token, body: { enabled: true } })).toBe(403);
  expect([await call("GET", "info", { token }), await call("GET", "info", { token: null })]).toEqual([200, 401]);
  expect(await call("POST", "enabled", { body: { enabled: "yes" } })).toBe(400);
});

test("a push has just that image checked, and a body that names none has them all", async () => {
  await webhook("enable");
  const secret = await webhook("rotate");
  const publish = (repository, tag) => registry.publish(repository, tag, { architecture: "amd64" });
  const host = await hostWith(server, {
    app: running(await publish("app", "1.0.0")),
    alpine: running(await publish("app", "1.0.0-alpine")),
    other: running(await publish("other", "1.0.0")),
  });
  for (const name of ["app", "alpine", "other"]) await host.shows({ state: "UpToDate" }, name);
  const asked = async () =>
    (await server.client.list(Image)).items.filter(({ spec }) => spec.checkRequest).map(({ spec }) => spec.reference);

  const image = `${registry.host}/app`;
  await publish("app", "1.0.1");
  const { body } = await post(secret, { image: `${image}:1.0.1` });
  expect(body).toEqual({ status: "accepted", image, tag: "1.0.1", source: "generic" });
  await host.shows({ state: "Available", image: `${image}:1.0.1` });
  expect(await asked()).toEqual([`${image}:1.0.0`]);

  for (const unreadable of ["not json", "x".repeat(2 * 1024 * 1024)]) {
    expect((await post(secret, unreadable)).body).toEqual({
      status: "accepted",
      image: "",
      tag: "",
      source: "unknown",
    });
  }
  expect(await asked()).toHaveLength(4);
  const form = new URLSearchParams({ payload: JSON.stringify({ package: { name: "a", namespace: "b" } }) });
  expect((await post(secret, form.toString())).body.source).toBe("ghcr");
});
