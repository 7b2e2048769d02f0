/** Plants each sort of secret, and then looks for it wherever it must not be. */
import { once } from "node:events";
import { readdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { generate } from "otplib";
import { SMTPServer } from "smtp-server";
import { afterAll, beforeAll, expect, test } from "vitest";
import {
  apiVersion,
  Connector,
  GitRepository,
  kinds,
  Notifier,
  Registry,
  Secret,
  Settings,
  User,
} from "../../src/api/index.js";
import { Keyring } from "../../src/crypto/secrets/index.js";
import { manifest, sharedServer } from "../cli/harness.js";
import { type Lab, startLab } from "../lab/index.js";
import { until } from "../lab/processes.js";
import { connectHost, containerInfo, enrollHost, issueToken, startAgent } from "../server/agents.js";

const cli = sharedServer();
let lab: Lab;
const planted: Record<string, string> = {};
const plant = (sort: string) => (planted[sort] = `planted-${sort}-7f3a91`);
const keyFile = () => join(cli.server.dataDir, "cluster", "encryption.key");

async function call(method: string, path: string, body?: unknown, options = {}) {
  const reply = await cli.server.call(method, path, { body, ...options });
  expect(reply.status, `${path}: ${reply.text}`).toBeLessThan(300);
  return reply;
}

async function plantSecretValues() {
  const { client } = cli.server;
  const url = "http://127.0.0.1:1/x";
  await cli.ok("apply -f -", manifest("Secret", "applied", `stringData: {password: ${plant("applied")}}`));
  await client.patch(Secret, "applied", { stringData: { password: plant("patched") } });
  for (const [kind, spec, stringData] of [
    [Registry, { host: "127.0.0.1:1" }, { username: "robot", password: plant("registry") }],
    [Notifier, { type: "Slack" }, { url: `${url}/${plant("slack")}` }],
    [Connector, { type: "Portainer", url }, { token: plant("portainer") }],
    [GitRepository, { url }, { username: "robot", password: plant("git") }],
  ]) {
    const name = kind.singular;
    await client.create(Secret, { metadata: { name }, stringData });
    await client.create(kind, { metadata: { name }, spec: { ...spec, secretRef: { name } } });
  }
  // Each is used, and fails, since it is an error's text that most often gives one away.
  await cli.server.call("POST", `/apis/${apiVersion}/notifiers/notifier/test`);
  for (const kind of [Registry, Notifier, Connector, GitRepository]) {
    await until(`${kind.kind} to fail`, async () =>
      (await client.get(kind, kind.singular)).status.conditions.some(({ status }) => status === "False"),
    );
  }
  const broken = `{"stringData": {"password": "${plant("malformed")}"`;
  expect((await cli.server.call("POST", `/apis/${apiVersion}/secrets`, { body: broken })).status).toBe(400);
}

async function plantCredentials() {
  const { server } = cli;
  const password = plant("password");
  planted.adminToken = server.token;
  planted.token = await server.addUser("pat", "viewer");
  const own = { token: planted.token };
  await call("PUT", `/apis/${apiVersion}/users/pat/password`, { password });
  await server.call("POST", "/login", { token: null, body: { username: plant("mistyped"), password: plant("wrong") } });
  const login = await call("POST", "/login", { username: "pat", password }, { token: null });
  planted.cookie = /sentinel_session=(\w+)/.exec(login.headers.get("set-cookie"))[1];
  planted.totp = (await call("POST", "/api/auth/totp/setup", { password }, own)).body.secret;
  const code = await generate({ secret: planted.totp });
  planted.recovery = (await call("POST", "/api/auth/totp/confirm", { code, password }, own)).body.recovery_codes[0];
  planted.pending = (await call("POST", "/login", { username: "pat", password }, { token: null })).body.totp_token;
  planted.invitation = /[\w-]{32,}$/.exec(
    (await call("POST", "/api/auth/invitations", { username: "ivy" })).body.link,
  )[0];
  planted.webhook = (await call("POST", "/api/settings/webhook-secret")).body.secret;
}

async function plantFleetSecrets() {
  const { server } = cli;
  const [unused, used] = [await issueToken(server), await issueToken(server)];
  // The second half of each is the CA's fingerprint, which is public.
  Object.assign(planted, { unusedEnrollment: unused.slice(0, 32), usedEnrollment: used.slice(0, 32) });
  const labels = { "db.password": plant("label"), dsn: `postgres://app:${plant("dsn")}@db/app` };
  const identity = await enrollHost(server, used, "one");
  const host = await connectHost(server, "one", [containerInfo("web", { labels })], { identity });
  await until("the container", async () => (await cli.ok("get containers")).includes("one.web"));
  host.close();
  planted.encryptionKey = (await readFile(keyFile(), "utf8")).trim();
  planted.caKey = (await readFile(join(server.dataDir, "cluster", "ca-key.pem"), "utf8")).split("\n")[1];
}

/** The mail server quotes the login that it refuses, as some do with a command that they do not understand. */
async function plantMailPasswords() {
  const { client } = cli.server;
  const smtp = new SMTPServer({
    disabledCommands: ["STARTTLS"],
    allowInsecureAuth: true,
    disableReverseLookup: true,
    closeTimeout: 100,
    onAuth: ({ username, password }, _session, done) =>
      done(new Error(`no ${password} ${btoa(password)} ${btoa(`\0${username}\0${password}`)}`)),
  });
  await once(smtp.listen(0, "127.0.0.1"), "listening");
  const smtpSettings = {
    host: "127.0.0.1",
    port: smtp.server.address().port,
    security: "None",
    from: "sentinel@example.com",
  };
  const secretRef = { name: "smtp" };
  await client.create(Secret, { metadata: secretRef, stringData: { username: "mailer", password: plant("smtp") } });
  planted.smtpLogin = btoa(`\0mailer\0${planted.smtp}`);
  await client.patch(Settings, "default", { spec: { smtp: { ...smtpSettings, secretRef } } });
  const invited = await call("POST", "/api/auth/invitations", { email: "mel@example.com" });
  expect(invited.body.warning).toContain("could not be sent");
  const spec = { type: "Email", email: { ...smtpSettings, to: ["ops@example.com"] }, secretRef };
  await client.create(Notifier, { metadata: secretRef, spec });
  expect((await cli.server.call("POST", `/apis/${apiVersion}/notifiers/smtp/test`)).text).toContain(
    "refused the login",
  );
  await client.patch(Settings, "default", { spec: { smtp: null } });
  await new Promise((resolve) => smtp.close(resolve));
}

/** A real container, which is updated, so that the agent copies its environment. */
async function plantEnvironment() {
  const { server } = cli;
  lab = await startLab();
  const engine = await lab.addEngine("lab");
  const { image } = await lab.registry.publish("app", "1.0.0", { cmd: ["sleep", "3600"] });
  await lab.registry.publish("app", "1.0.1", { crash: true });
  const flags = ["--stop-timeout", "0", "-e", `PLAIN=${plant("environment")}`];
  await engine.cli("run", "-d", "--name", "app", ...flags, image);
  const agent = await startAgent(server, "lab", engine.socket);
  const update = () => server.call("POST", `/apis/${apiVersion}/containers/lab.app/update`);
  await until("the update to start", async () => (await update()).status === 201);
  await until("the rollback", async () => (await cli.ok("get containerupdates")).includes("RolledBack"));
  await agent.stop();
  expect(await engine.cli("inspect", "app")).toContain(planted.environment);
}

function foundIn(text: string): string[] {
  return Object.entries(planted).flatMap(([sort, value]) =>
    ["utf8", "hex", "base64"].some((form) => text.includes(Buffer.from(value).toString(form).replace(/.=+$/, "")))
      ? [sort]
      : [],
  );
}

/** Redis's own files. It has not rewritten them yet, so they have every write, uncompressed, and not only the last. */
async function redisDump(): Promise<string> {
  const { dataDir } = cli.server;
  const files = await readdir(join(dataDir, "redis"), { recursive: true, withFileTypes: true });
  const paths = files.filter((file) => file.isFile()).map((file) => join(file.parentPath, file.name));
  return (await Promise.all(paths.map((path) => readFile(path, "latin1")))).join("\n");
}

beforeAll(async () => {
  await cli.server.restart({ SENTINEL_PUBLIC_URL: "https://ops.example", SENTINEL_RATE_LIMIT_ACTIONS: "0" });
  await plantSecretValues();
  await plantCredentials();
  await plantFleetSecrets();
});
beforeAll(plantMailPasswords);
beforeAll(plantEnvironment);
afterAll(() => lab?.stop());

test("no planted secret is in Redis, the server's log, the audit log or any object", async () => {
  expect(foundIn(JSON.stringify(planted))).toEqual(Object.keys(planted));
  const audit = (await call("GET", "/api/audit/export")).text;
  const lists = await Promise.all(kinds.map((kind) => cli.server.client.list(kind)));
  const outputs = {
    redis: await redisDump(),
    log: JSON.stringify(cli.server.logs),
    audit,
    objects: JSON.stringify(lists),
  };
  for (const [name, text] of Object.entries(outputs)) {
    expect(text, `${name} must hold what was done`).toContain("connector");
    expect(foundIn(text), name).toEqual([]);
  }
  expect(outputs.objects + outputs.log + outputs.audit).not.toMatch(/\$2[aby]\$|sealed:v1/);
});

test("rotation seals every value again, and they open once the old key is gone", async () => {
  const { secrets, objects } = cli.server.services;
  const replica = await Keyring.open(join(cli.server.dataDir, "cluster"));
  const version = secrets.version("registry");
  const [, key, count] = /key (\w+) added, values sealed again: (\d+)/.exec(await cli.ok("encryption-key rotate"));
  expect(Number(count)).toBeGreaterThan(7);
  expect(replica.seal("x", "y")).toContain(`:${key}:`);
  expect(secrets.version("registry")).toBe(version);

  expect(await cli.ok("encryption-key retire")).toMatch(`key ${key} kept, removed: `);
  expect(await readFile(keyFile(), "utf8")).toMatch(/^\w{64}\n$/);
  expect(await readFile(keyFile(), "utf8")).not.toContain(planted.encryptionKey);
  expect(JSON.stringify(objects.peek(User, "pat").hidden)).toContain(`sealed:v1:${key}:`);
  await cli.server.restart();
  expect(cli.server.services.secrets.read("registry", "password")).toBe(planted.registry);
  await call("POST", "/api/auth/totp/verify", { totp_token: planted.pending, code: planted.recovery }, { token: null });
});

test("no key is retired while a value cannot be opened, and the value is named", async () => {
  const kept = await readFile(keyFile(), "utf8");
  await writeFile(keyFile(), `${"1".repeat(64)}\n`);
  await cli.server.client.create(Secret, { metadata: { name: "stranded" }, stringData: { token: "x" } });
  await writeFile(keyFile(), kept);
  for (const step of ["rotate", "retire"]) {
    const outcome = await cli.run(`encryption-key ${step}`);
    expect(outcome).toMatchObject({ code: 1, stderr: expect.stringContaining("Secret/stranded/token") });
  }
  expect(await readFile(keyFile(), "utf8")).toContain(kept);
});
