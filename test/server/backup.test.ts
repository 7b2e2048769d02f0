import { existsSync } from "node:fs";
import { readdir, readFile, rm, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { writeDurably } from "../../src/adapters/disk/index.js";
import { apiVersion, Group, Host, Secret, systemClock } from "../../src/api/index.js";
import { backUp, pack, unpack } from "../../src/server/backup/index.js";
import { type Lab, startLab } from "../lab/index.js";
import { run, startDaemon } from "../lab/processes.js";
import { startAgent, untilReady } from "./agents.js";
import { recordingLogger, startServer, type TestServer } from "./index.js";
import { dist, sentinel } from "./processes.js";

const passphrase = "correct horse battery";
const oddText = "line\nbreak \u2028 π";
let lab: Lab;
let server: TestServer;
let agent: Awaited<ReturnType<typeof startAgent>>;
let ownEngine: Record<string, string>;
let file: string;

const envOf = (env = {}) => ({
  ...server.env,
  SENTINEL_HOST_NAME: "own",
  SENTINEL_BACKUP_PASSPHRASE: passphrase,
  ...env,
});
const tool = (args: string[], env = {}) => sentinel(args, envOf(env));
const failure = (pattern: RegExp) => ({ code: 1, output: expect.stringMatching(pattern) });
const answers = async (host: string) =>
  (await server.call("GET", `/apis/${apiVersion}/hosts/${host}/containers`)).status;
const hasGroup = (name: string) => server.services.objects.peek(Group, name) !== undefined;

beforeAll(async () => {
  lab = await startLab();
  const engine = await lab.addEngine("one");
  ownEngine = { SENTINEL_LOCAL_AGENT: "true", SENTINEL_DOCKER_SOCK: engine.socket, SENTINEL_HOST_NAME: "own" };
  server = await startServer({ env: ownEngine });
  agent = await startAgent(server, "one", engine.socket);
  await untilReady(server, "own");
  await server.client.create(Secret, { metadata: { name: "kept" }, stringData: { value: "hunter2" } });
  await server.client.create(Group, { metadata: { name: "odd", annotations: { note: oddText } } });
  for (const name of ["host-id", "journal/stale.json"])
    await writeDurably(join(server.dataDir, "cluster/endpoints/one", name), "kept");
  file = join(server.folder, "first.backup");
});

afterAll(async () => {
  await agent?.stop();
  await server?.stop();
  await lab?.stop();
});

test("a running server is backed up to a private file that shows nothing", async () => {
  expect(await tool(["backup", file])).toEqual({ code: 0, output: expect.stringMatching(/Backed up \d+ objects/) });
  expect((await stat(file)).mode & 0o777).toBe(0o600);
  expect(await readFile(file, "latin1")).not.toMatch(/PRIVATE KEY|local-admin|ca-key/);
  expect((await server.call("GET", "/readyz")).status).toBe(200);
  const piped = '"$0" "$1" backup - 2>/dev/null | "$0" "$1" restore --check - 2>&1';
  expect(await run("sh", ["-c", piped, process.execPath, `${dist}/bin/sentinel.js`], envOf())).toContain("is intact");
});

test("output that has no room for the whole backup is an error", async () => {
  const cramped = 'ulimit -f 1; "$0" "$1" backup - 2>&1 >"$2"; echo "exit $?"';
  const args = ["-c", cramped, process.execPath, `${dist}/bin/sentinel.js`, join(server.folder, "cut.backup")];
  expect(await run("sh", args, envOf())).toMatch(/^The backup cannot be written: EFBIG.*\nexit 1$/);
});

test("what is written in one step is in a backup together, while writes go on", async () => {
  const { dataDir, services } = server;
  const installation = { dataDir, clusterDir: join(dataDir, "cluster"), hostName: "own", redis: undefined };
  let writing = true;
  const writer = (async () => {
    for (let round = 0; writing; round++) {
      const group = { apiVersion, kind: "Group", metadata: { name: `pair-${round}` } };
      await services.objects.transact((each) => [
        each.create(Group, group),
        each.create(Host, { ...group, kind: "Host" }),
      ]);
    }
  })();
  const counts = new Set();
  while (counts.size < 4) {
    const { entries } = await backUp({ ...installation, clock: systemClock, logger: recordingLogger().logger });
    const [groups, hosts] = ["groups", "hosts"].map(
      (plural) =>
        entries.filter(([at, { object }]) => at === plural && object.metadata.name.startsWith("pair-")).length,
    );
    if (groups !== hosts) writing = false;
    expect(groups).toBe(hosts);
    counts.add(groups);
  }
  writing = false;
  await writer;
});

test("a backup is refused with no good passphrase, over a file, or of a folder that is no server's", async () => {
  const other = join(server.folder, "other.backup");
  const nowhere = join(server.folder, "nowhere");
  expect(await tool(["backup", file])).toEqual(failure(/exists.*--force/));
  expect(await tool(["backup", other], { SENTINEL_BACKUP_PASSPHRASE: "" })).toEqual(failure(/passphrase is needed/));
  expect(await tool(["backup", other], { SENTINEL_BACKUP_PASSPHRASE: "short" })).toEqual(failure(/12 characters/));
  expect(await tool(["backup", other], { SENTINEL_DATA_DIR: nowhere })).toEqual(failure(/lacks ca.pem/));
  expect([other, nowhere].filter(existsSync)).toEqual([]);
});

test("a wrong passphrase and a damaged, foreign or later file are each named, and change nothing", async () => {
  const bytes = await readFile(file);
  const archive = await unpack(bytes, passphrase);
  const damaged = bytes.map((byte, at) => (at === 500 ? byte ^ 1 : byte));
  const cases: [Buffer, RegExp][] = [
    [bytes.subarray(0, 30), /damaged or cut short/],
    [Buffer.alloc(0), /not a file that "sentinel backup" wrote/],
    [Buffer.concat([Buffer.from("sentinel-backup 2"), bytes.subarray(17)]), /has format 2/],
    [await pack({ ...archive, storeFormat: 99 }, passphrase), /store has format 99/],
    [await pack({ ...archive, cluster: { "a/../../outside": "" } }, passphrase), /cannot read/],
  ];
  for (const [content, message] of cases) await expect(unpack(content, passphrase)).rejects.toThrow(message);

  const SENTINEL_DATA_DIR = join(server.folder, "untouched");
  const bad = join(server.folder, "bad.backup");
  await writeFile(bad, damaged);
  expect(await tool(["restore", bad], { SENTINEL_DATA_DIR })).toEqual(failure(/damaged or cut short/));
  const wrong = { SENTINEL_DATA_DIR, SENTINEL_BACKUP_PASSPHRASE: "another passphrase" };
  expect(await tool(["restore", file], wrong)).toEqual(failure(/passphrase is not the one/));
  expect(existsSync(SENTINEL_DATA_DIR)).toBe(false);
});

test("a restore replaces nothing unasked or under a running server, and what it replaces is backed up first", async () => {
  expect(await tool(["restore", "--force", file])).toEqual(failure(/Another Sentinel server is using/));
  await server.halt();
  expect(await tool(["restore", file])).toEqual(failure(/already holds objects.*--force/));
  expect((await tool(["restore", "--force", file])).code).toBe(0);
  await server.start();
  expect([hasGroup("odd"), hasGroup("pair-0")]).toEqual([true, false]);
  const kept = (await readdir(server.dataDir)).filter((name) => name.startsWith("before-restore-"));
  const { entries } = await unpack(await readFile(join(server.dataDir, kept[0])), passphrase);
  expect(entries.map(([, { object }]) => object.metadata.name)).toContain("pair-0");
});

test("restored on an empty machine, secrets open, the audit log is there, and the old agents reconnect", async () => {
  const identities = () => ["one", "own"].map((name) => server.services.objects.peek(Host, name).object.status.hostID);
  const before = identities();
  const { resourceVersion } = (await server.client.list(Group)).metadata;
  await server.halt();
  await rm(server.dataDir, { recursive: true });
  const passphraseFile = join(server.folder, "passphrase");
  await writeFile(passphraseFile, `${passphrase}\n`);
  const restored = await tool(["restore", file, "--passphrase-file", passphraseFile], {
    SENTINEL_BACKUP_PASSPHRASE: "",
  });
  expect(restored).toMatchObject({ code: 0 });
  expect(await readdir(join(server.dataDir, "cluster/endpoints/one"))).toEqual(["host-id"]);
  await server.start();

  expect(server.services.secrets.read("kept", "value")).toBe("hunter2");
  expect((await server.client.get(Group, "odd")).metadata.annotations).toEqual({ note: oddText });
  expect((await server.call("GET", "/api/audit?target=secrets/kept")).body.items).toHaveLength(1);
  const watch = await server.call("GET", `/apis/${apiVersion}/groups?watch=1&resourceVersion=${resourceVersion}`);
  expect(watch.text).toContain('"code":410');
  for (const host of ["one", "own"]) await expect.poll(() => answers(host), { interval: 250 }).toBe(200);
  expect(identities()).toEqual(before);
  expect(existsSync(server.kubeconfig)).toBe(true);
});

test("it moves a store to a Redis of your own, which it leaves alone while a server uses it", async () => {
  const flags = ["--bind", server.address, "--port", "16379", "--save", "", "--dir", server.folder];
  const redis = startDaemon("redis-server", [...flags, "--requirepass", "secret"]);
  const env = { SENTINEL_REDIS_URL: `redis://:secret@${server.address}:16379/3` };
  try {
    await redis.waitForOutput(/Ready to accept/);
    await server.halt();
    expect(await tool(["backup", join(server.folder, "empty.backup")], env)).toEqual(failure(/store is empty/));
    expect((await tool(["restore", file], env)).code).toBe(0);
    await server.start(env);
    expect(server.services.secrets.read("kept", "value")).toBe("hunter2");
    await server.client.create(Group, { metadata: { name: "later" } });
    expect(await tool(["restore", "--force", file], env)).toEqual(failure(/server is using this Redis/));
    expect((await tool(["backup", "--force", file], env)).code).toBe(0);
    const { entries } = await unpack(await readFile(file), passphrase);
    expect(entries.map(([, { object }]) => object.metadata.name)).toContain("later");
  } finally {
    await server.halt();
    await redis.stop();
  }
});
