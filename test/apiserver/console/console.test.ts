import { once } from "node:events";
import { request } from "node:http";
import { describe, expect, test } from "vitest";
import {
  Container,
  ContainerUpdate,
  decodeFrame,
  encodeFrame,
  Host,
  minute,
  RoleBinding,
  UpdatePolicy,
  User,
} from "../../../src/api/index.js";
import { openAuthority } from "../../../src/crypto/pki/index.js";
import { Browser, password } from "../../auth/harness.js";
import { skippingClock } from "../../clock.js";
import { until } from "../../lab/processes.js";
import { connectHost, containerInfo } from "../../server/agents.js";
import { bearer, connect, containers } from "./client.js";
import { consoleRig, failure } from "./rig.js";

const clock = skippingClock();
const rig = consoleRig({ clock, passwordCost: 4 });
const script = (text: string) => ({ command: ["sh", "-c", text], tty: false });
const finalFrame = async (token: string, as?: string) => (await rig.redeem(token, { as })).ended;

async function consoleAuditEntries(user: string) {
  const found = [];
  for await (const entry of rig.server.services.auditLog.entries())
    if (entry.user === user && entry.action.endsWith("-console")) found.unshift(entry);
  return found;
}

describe("a terminal", () => {
  test("is a shell of the size asked for, follows resizes, and gives its exit code", async () => {
    const shell = await rig.open("one.web/console", {}, { size: { columns: 100, rows: 30 } });
    shell.type("stty size; echo $TERM\n");
    await shell.waitForOutput(/30 100\r\nxterm-256color/);
    shell.send({ type: "resize", size: { columns: 132, rows: 43 } });
    shell.type("stty size\n");
    await shell.waitForOutput(/43 132/);
    shell.type("exit 7\n");
    expect(await shell.ended).toEqual({ type: "exit", code: 7 });
  });

  test("without a tty, keeps the two streams apart and passes on the end of the input", async () => {
    const command = await rig.open("one.web/console", script("cat; echo after; echo oops >&2; exit 3"));
    command.type("héllo\n");
    command.send({ type: "eof" });
    expect(await command.ended).toEqual({ type: "exit", code: 3 });
    expect(command.seen).toMatchObject({ stdout: "héllo\nafter\n", stderr: "oops\n" });
  });

  test("says that a program is missing, or that the container has stopped", async () => {
    const missing = await rig.open("one.web/console", { command: ["no-such-program"] });
    expect((await missing.ended).code).toBeGreaterThan(125);
    expect(missing.seen.stdout).toContain("not found");
    await rig.run("brief");
    await rig.engine.cli("kill", "brief");
    expect(await finalFrame(await rig.token("one.brief/console"))).toEqual(failure(/brief is exited/));
  });

  test("leaves no process behind when its client goes, and spares the others", async () => {
    const [left, kept] = await Promise.all([1, 2].map(() => rig.open("one.web/console")));
    left.type("sleep 1111\n");
    kept.type("sleep 2222\n");
    await expect.poll(rig.processes).toMatch(/sleep 1111[\s\S]*sleep 2222|sleep 2222[\s\S]*sleep 1111/);
    left.socket.terminate();
    await expect.poll(rig.processes).not.toContain("sleep 1111");
    expect(await rig.processes()).toContain("sleep 2222");
    kept.socket.close();
  });
});

describe("followed logs", () => {
  test.each([[[]], [["-t"]]])("begin with the last lines and end with the container (%j)", async (flags) => {
    const name = `talker${flags.join("")}`;
    const talk = "seq 101 105; until [ -e /tmp/go ]; do sleep 0.1; done; echo later >&2; exec sleep 999";
    await rig.run(name, flags, "sh", "-c", talk);
    await expect.poll(() => rig.engine.cli("logs", name)).toContain("105");
    const logs = await rig.open(`one.${name}/follow`, { lines: 2 });
    await rig.engine.cli("exec", name, "touch", "/tmp/go");
    await logs.waitForOutput(/later/);
    await rig.engine.cli("kill", name);
    expect(await logs.ended).toEqual({ type: "exit" });
    const expected = flags.length ? { stdout: "104\r\n105\r\nlater\r\n" } : { stdout: "104\n105\n", stderr: "later\n" };
    expect(logs.seen).toMatchObject(expected);
  });

  test("take no input", async () => {
    const logs = await rig.open("one.web/follow");
    logs.type("id\n");
    expect(await logs.ended).toEqual(failure(/cannot take a frame of the type stdin/));
  });

  test("are limited on each host, apart from terminals, and a closed one makes room", async () => {
    const all = await Promise.all(Array.from({ length: 16 }, () => rig.open("one.web/follow")));
    expect(await finalFrame(await rig.token("one.web/follow"))).toEqual(failure(/16 logs are being followed/));
    expect(await (await rig.open("one.web/console", script("true"))).ended).toEqual({ type: "exit", code: 0 });
    for (let round = 0; round < 30; round++) {
      const oldest = all.shift();
      oldest.socket.close();
      await oldest.ended;
      all.push(await rig.open("one.web/follow"));
    }
    for (const each of all) each.socket.close();
  });
});

describe("a token", () => {
  test("works once, for its user alone, and each opening is audited", async () => {
    const [ann, bob] = [await rig.server.addUser("ann", "admin"), await rig.server.addUser("bob", "admin")];
    const token = await rig.token("one.web/console", { command: ["echo", "s3cret"] }, ann);
    expect(await finalFrame(token, bob)).toEqual(failure(/another user/));
    expect(await finalFrame(token, ann)).toEqual({ type: "exit", code: 0 });
    expect(await finalFrame(token, ann)).toEqual(failure(/has been used/));
    const target = "containers/one.web";
    expect(await consoleAuditEntries("ann")).toMatchObject([
      { action: "open-console", outcome: "success", target, detail: "write: echo", address: expect.any(String) },
      { action: "close-console", target, detail: "write: echo. The exit code was 0." },
      { action: "open-console", outcome: "denied", target },
    ]);
    expect(await consoleAuditEntries("bob")).toMatchObject([{ action: "open-console", outcome: "denied" }]);
  });

  test("does not open the container that took the name", async () => {
    await rig.run("swapped");
    const token = await rig.token("one.swapped/console");
    await rig.engine.cli("rm", "-f", "swapped");
    await until("it to go", () => !rig.server.services.objects.peek(Container, "one.swapped"));
    await rig.run("swapped");
    expect(await finalFrame(token)).toEqual(failure(/replaced or removed/));
  });

  test("is checked by the agent itself", async () => {
    const { agents, authority } = rig.server.services;
    const answer = async (token: string) => {
      const stream = await agents.openConsole("one", "write");
      stream.write(encodeFrame({ type: "open", token }));
      for await (const bytes of stream) if (/exit|error/.test(decodeFrame(bytes).type)) return decodeFrame(bytes);
    };
    const token = await rig.token("one.web/console", script("true"));
    const [header, payload, signature] = token.split(".");
    const claims = JSON.parse(Buffer.from(payload, "base64url").toString());
    const altered = Buffer.from(JSON.stringify({ ...claims, command: ["id"] })).toString("base64url");
    const other = await openAuthority(rig.lab.folder, Date.now());
    for (const forged of [
      "",
      `${header}.${altered}.${signature}`,
      `${header}.${payload}.`,
      other.signConsoleToken(claims),
    ]) {
      expect(await answer(forged)).toEqual(failure(/not one that this server issued/));
      expect(await finalFrame(forged)).toEqual(failure(/not one that this server issued/));
    }
    expect(await answer(authority.signConsoleToken({ ...claims, aud: "else" }))).toEqual(failure(/another host/));
    expect(await answer(authority.signConsoleToken({ ...claims, exp: 1 }))).toEqual(failure(/expired/));
    expect(await answer(token)).toEqual({ type: "exit", code: 0 });
    expect(await answer(token)).toEqual(failure(/used here/));
  });

  test.each([
    ["console", { command: "ls" }, "must be a list"],
    ["console", { command: ["echo", "x".repeat(17_000)] }, "over 16 KiB"],
    ["console", { tty: "yes" }, "true or false"],
    ["follow", { lines: -1 }, "from 0 to 10000"],
  ])("is refused for a bad body (%#)", async (route, body, message) => {
    const { status, text } = await rig.server.call("POST", `${containers}/one.web/${route}`, { body });
    expect([status, text]).toEqual([400, expect.stringContaining(message)]);
  });
});

describe("the WebSocket", () => {
  test("needs a credential, and a page of this site", async () => {
    const { url, token } = rig.server;
    await expect(connect(url, {})).rejects.toThrow("401");
    for (const origin of ["https://elsewhere.example", "null"])
      await expect(connect(url, { ...bearer(token), origin })).rejects.toThrow("403");
    (await connect(url, { ...bearer(token), origin: url })).socket.close();
    expect((await rig.server.call("GET", "/api/console")).text).toContain("Upgrade");
  });

  test("ends at a frame that is malformed, unexpected or too large", async () => {
    const answerTo = async (bytes: Uint8Array | string) => {
      const { socket, ended } = await connect(rig.server.url, bearer(rig.server.token));
      socket.send(bytes);
      const [code] = await once(socket, "close");
      return (await ended) ?? code;
    };
    expect(await answerTo("{}")).toEqual(failure(/first byte/));
    expect(await answerTo("\x03{")).toEqual(failure(/must be JSON/));
    expect(await answerTo('\x03{"type":"open","token":"","size":{"rows":1}}')).toEqual(failure(/size.columns/));
    expect(await answerTo("\0ls")).toEqual(failure(/cannot take/));
    expect(await answerTo(new Uint8Array(65_537))).toBe(1009);
  });

  test("leaves alone a request that offers another upgrade", async () => {
    const headers = { ...bearer(rig.server.token), connection: "Upgrade", upgrade: "h2c" };
    const sent = request(`${rig.server.url}${containers}/one.web/follow`, { method: "POST", headers, agent: false });
    const [response] = await once(sent.end('{"lines": -1}'), "response");
    expect((await response.toArray()).join("")).toContain("lines must be");
  });
});

describe("permission", () => {
  test("to write is containers.exec, held in a scope, and losing it ends the console", async () => {
    await rig.run("other");
    const as = await rig.server.addUser("cleo", "viewer");
    const status = async (route: string) =>
      (await rig.server.call("POST", `${containers}/${route}`, { token: as })).status;
    expect([await status("one.web/follow"), await status("one.web/console")]).toEqual([200, 403]);
    const spec = {
      role: "admin",
      subjects: [{ kind: "User", name: "cleo" }],
      scope: { containerSelector: { names: ["web"] } },
    };
    await rig.server.client.create(RoleBinding, { metadata: { name: "cleo" }, spec });
    expect(await status("one.other/console")).toBe(403);

    const spare = await rig.token("one.web/console", {}, as);
    const shell = await rig.open("one.web/console", { command: ["sleep", "3333"] }, { as });
    const logs = await rig.open("one.web/follow", {}, { as });
    await expect.poll(rig.processes).toContain("sleep 3333");
    await rig.server.client.delete(RoleBinding, "cleo");
    expect(await shell.ended).toEqual(failure(/no longer has the containers.exec permission/));
    await expect.poll(rig.processes).not.toContain("sleep 3333");
    expect(await finalFrame(spare, as)).toEqual(failure(/no longer has/));
    expect(logs.seen.last).toBeUndefined();
    logs.socket.close();
  });

  test("comes with a browser's cookie, and ends when that signs out", async () => {
    await rig.server.call("POST", "/api/auth/users", { body: { username: "eve", password, role_id: "admin" } });
    const browser = new Browser(rig.server);
    await browser.logIn("eve");
    const { token } = (await browser.post(`${containers}/one.web/console`)).body;
    const shell = await connect(rig.server.url, browser.headers({ origin: rig.server.url }));
    shell.send({ type: "open", token });
    shell.type("echo $((6 * 7))\n");
    await shell.waitForOutput(/42/);
    await browser.post("/api/auth/logout");
    expect(await shell.ended).toEqual(failure(/no longer signed in/));
  });

  test("ends with the account, and no further input gets through", async () => {
    const as = await rig.server.addUser("dev", "admin");
    const shell = await rig.open("one.web/console", {}, { as });
    const logs = await rig.open("one.web/follow", {}, { as });
    await rig.server.client.patch(User, "dev", { spec: { disabled: true } });
    shell.type("touch /tmp/too-late\n");
    expect([await shell.ended, await logs.ended]).toEqual([failure(/no longer/), failure(/no longer/)]);
    expect(await rig.engine.cli("exec", "web", "ls", "/tmp")).not.toContain("too-late");
  });
});

describe("a host", () => {
  test("with SENTINEL_ALLOW_EXEC off runs no terminal, command or hook, and still gives logs", async () => {
    const engine = await rig.lab.addEngine("locked");
    const { image } = await rig.lab.registry.publish("hooked", "1.0.0");
    const id = await engine.cli("run", "-d", "--name", "web", "--network", "none", image);
    await rig.addHost("locked", { dockerAddress: engine.socket, allowExec: false });
    expect(await finalFrame(await rig.token("locked.web/console"))).toEqual(failure(/SENTINEL_ALLOW_EXEC/));
    expect((await rig.cli("exec locked/web -- true")).stderr).toContain("SENTINEL_ALLOW_EXEC");

    await rig.lab.registry.publish("hooked", "1.0.1");
    const hooks = { preUpdate: { command: ["touch", "/tmp/hooked"] } };
    const spec = { mode: "auto", hostSelector: { names: ["locked"] }, hooks };
    await rig.server.client.create(UpdatePolicy, { metadata: { name: "hooked" }, spec });
    await rig.cli("scan");
    await expect
      .poll(async () => (await rig.server.client.list(ContainerUpdate)).items[0]?.status)
      .toMatchObject({ reason: "HookFailed", message: expect.stringContaining("SENTINEL_ALLOW_EXEC") });
    expect(await engine.cli("exec", id, "ls", "/tmp")).toBe("");
    await (await rig.open("locked.web/follow")).waitForOutput(/serving 1.0.0/);
  });

  test("says so if its agent has no console, or is offline", async () => {
    const old = await connectHost(rig.server, "old", [containerInfo("web")]);
    await rig.known("old.web");
    expect(await finalFrame(await rig.token("old.web/follow"))).toEqual(failure(/lacks the feature "console"/));
    old.close();
    await expect.poll(() => rig.condition("old", "Connected")?.status).toBe("False");
    expect(await finalFrame(await rig.token("old.web/follow"))).toEqual(failure(/Host old is offline/));
  });

  test("takes its consoles with it when it is revoked", async () => {
    const shell = await rig.open("one.web/console", { command: ["sleep", "4444"] });
    await expect.poll(rig.processes).toContain("sleep 4444");
    await rig.server.client.patch(Host, "one", { spec: { state: "Decommissioned" } });
    expect(await shell.ended).toEqual(failure(/revoked/));
    await expect.poll(rig.processes).not.toContain("sleep 4444");
  });
});

test("a token lasts five minutes, and a client that sends none is dropped", async () => {
  const token = await rig.token("old.web/follow");
  const silent = await connect(rig.server.url, bearer(rig.server.token));
  clock.skip(5 * minute);
  expect(await finalFrame(token)).toEqual(failure(/expired/));
  expect(await silent.ended).toEqual(failure(/No "open" message/));
});
