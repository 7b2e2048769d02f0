import { execFile } from "node:child_process";
import { readdir, readFile, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import { apiVersion, Secret } from "../../src/api/index.js";
import { sentinelctl } from "../controllers/images/fleet.js";
import { startServer, type TestServer } from "../server/index.js";

let server: TestServer;

beforeAll(async () => {
  server = await startServer();
});
afterAll(() => server?.stop());

const path = `/apis/${apiVersion}/secrets`;
const manifest = (name, stringData) => ({ apiVersion, kind: "Secret", metadata: { name }, stringData });
const valuesOf = async (name) => {
  const { keys } = (await server.client.get(Secret, name)).status;
  return Object.fromEntries(keys.map((key) => [key, server.services.secrets.read(name, key)]));
};
const versionOf = async (name) => (await server.client.get(Secret, name)).metadata.resourceVersion;

async function storedText() {
  const entries = await readdir(join(server.dataDir, "redis"), { recursive: true, withFileTypes: true });
  const files = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  return (await Promise.all(files.map((file) => readFile(file, "latin1")))).join("");
}

const appliers = {
  sentinelctl: async (object, ...args) =>
    (await sentinelctl(server, ["apply", "-f", "-", ...args], { input: JSON.stringify(object) })).out,
  async kubectl(object, ...args) {
    const file = join(server.folder, "secret.json");
    await writeFile(file, JSON.stringify(object));
    const own = [`--kubeconfig=${server.kubeconfig}`, `--cache-dir=${server.folder}/cache`, "--validate=false"];
    const env = { PATH: process.env.PATH };
    return (await promisify(execFile)("kubectl", [...own, "apply", "-f", file, ...args], { env })).stdout;
  },
};

test.each(Object.entries(appliers))(
  "%s applies, repeats, changes and drops values, and shows none",
  async (name, apply) => {
    await apply(manifest(name, { user: "planted-a", password: "planted-b" }));
    const version = await versionOf(name);
    await apply(manifest(name, { user: "planted-a", password: "planted-b" }));
    expect(await apply(manifest(name, { password: "planted-c" }), "--dry-run=server")).toContain("configured");
    expect(await versionOf(name)).toBe(version);
    expect(await valuesOf(name)).toEqual({ user: "planted-a", password: "planted-b" });

    await apply(manifest(name, { password: "planted-c" }));
    expect(await valuesOf(name)).toEqual({ password: "planted-c" });
    const stored = await storedText();
    expect(stored).toContain("sealed:v1:");
    expect([stored, (await server.call("GET", path)).text, JSON.stringify(server.logs)].join()).not.toContain(
      "planted",
    );
  },
);

test("sentinelctl tells a changed value from a repeat, and keeps the values of a Secret that it printed", async () => {
  const outcome = async (...args) => (await appliers.sentinelctl(...args)).split(/\s/)[1];
  expect(await outcome(manifest("told", { a: "1" }))).toBe("created");
  expect(await outcome(manifest("told", { a: "1" }))).toBe("unchanged");
  expect(await outcome(manifest("told", { a: "2" }), "--dry-run")).toBe("configured");
  expect(await outcome(manifest("told", { a: "2" }))).toBe("configured");
  await outcome(await server.client.get(Secret, "told"));
  expect(await valuesOf("told")).toEqual({ a: "2" });
});

test("a patch changes the keys that it names, an update replaces them, and other writes keep them", async () => {
  const { client, services } = server;
  await client.create(Secret, manifest("verbs", { a: "1", b: "", constructor: "π\n" }));
  const first = services.secrets.version("verbs");
  await client.patch(Secret, "verbs", { metadata: { labels: { x: "y" } } });
  await client.update(Secret, await client.get(Secret, "verbs"));
  expect(services.secrets.version("verbs")).toBe(first);
  await client.patch(Secret, "verbs", { stringData: { a: null, c: "3" } });
  expect(await valuesOf("verbs")).toEqual({ b: "", constructor: "π\n", c: "3" });
  expect(services.secrets.version("verbs")).not.toBe(first);
  await client.update(Secret, { ...(await client.get(Secret, "verbs")), stringData: { d: "4" } });
  expect(await valuesOf("verbs")).toEqual({ d: "4" });
  expect(services.secrets.optional("verbs", "constructor")).toBeUndefined();
});

test("no dry run and no refusal repeats a value", async () => {
  const annotations = { "kubectl.kubernetes.io/last-applied-configuration": '{"stringData": "planted' };
  const attempts = [
    [201, { ...manifest("x", { a: "planted" }), metadata: { name: "x", annotations } }],
    [422, manifest("x", "planted")],
    [422, manifest("x", { a: ["planted"] })],
    [422, manifest("x", { "a=planted": "" })],
    [422, manifest("x", { a: "planted".repeat(10_000) })],
    [422, { ...manifest("x"), data: { a: "planted" } }],
    [400, '{"stringData": planted}'],
  ];
  for (const [code, body] of attempts) {
    const { status, text } = await server.call("POST", `${path}?dryRun=All`, { body });
    expect([status, text]).toEqual([code, expect.not.stringContaining("planted")]);
  }
  for (const value of [
    '"planted',
    "planted: x: y",
    "*planted",
    "!planted x",
    '"\\planted"',
    "[planted]",
    "@planted",
    "|planted",
  ]) {
    const input = `apiVersion: ${apiVersion}\nkind: Secret\nmetadata: {name: x}\nstringData:\n  a: ${value}\n`;
    const { code, out, err } = await sentinelctl(server, ["apply", "-f", "-"], { input });
    expect([code, out + err]).toEqual([1, expect.not.stringContaining("planted")]);
  }
});

test("an operator sees the keys and cannot write", async () => {
  const token = await server.addUser("operator", "operator");
  await server.client.create(Secret, manifest("seen", { a: "1" }));
  expect((await server.call("GET", `${path}/seen`, { token })).body.status).toEqual({ keys: ["a"] });
  expect((await server.call("PATCH", `${path}/seen`, { token, body: { stringData: { a: "2" } } })).status).toBe(403);
});

test("values survive a restart; without their key they say so, and can be set again", async () => {
  const keyFile = join(server.dataDir, "cluster", "encryption.key");
  expect((await stat(keyFile)).mode & 0o777).toBe(0o600);
  await server.client.create(Secret, manifest("lasting", { a: "1" }));
  await server.restart();
  expect(await valuesOf("lasting")).toEqual({ a: "1" });
  await writeFile(keyFile, "1".repeat(64));
  await server.restart();
  await expect(valuesOf("lasting")).rejects.toThrow(/sealed with key \w{8}.*Restore that file/);
  await server.client.patch(Secret, "lasting", { stringData: { a: "1" } });
  expect(await valuesOf("lasting")).toEqual({ a: "1" });
});
