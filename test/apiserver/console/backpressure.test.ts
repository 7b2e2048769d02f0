/** sentinelctl, and what happens when one end of a console is far slower than the other. */
import { spawn } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { ContainerUpdate, dataFrames, UpdatePolicy } from "../../../src/api/index.js";
import { launch } from "../../cli/harness.js";
import { labEnv, run, until } from "../../lab/processes.js";
import { consoleRig, failure } from "./rig.js";

const rig = consoleRig();
const mebibyte = 1024 * 1024;
const env = () => ({ SENTINEL_KUBECONFIG: rig.server.kubeconfig });
const sentinelctl = [process.execPath, "--import", "tsx", join(import.meta.dirname, "../../../src/bin/sentinelctl.ts")];

/** The value once it has stopped changing. */
function settled(read: () => number): Promise<number> {
  return until("the flow to stop", async () => {
    const before = read();
    await delay(500);
    return read() === before && before;
  });
}

describe("sentinelctl", () => {
  test("exec -it gives a real terminal: raw keys, Ctrl-C, resizes and the exit code", async () => {
    const inner = `tty; stty rows 31 cols 101; before=$(stty -g); ${sentinelctl.join(" ")} exec -it one/web
      echo "code $?"; [ "$before" = "$(stty -g)" ] && echo restored`;
    const script = spawn("script", ["-qec", inner, "/dev/null"], { env: { ...labEnv, ...env(), SHELL: "/bin/sh" } });
    const closed = once(script, "close");
    let screen = "";
    script.stdout.on("data", (text) => {
      screen += text;
    });
    const shows = (pattern: RegExp) => expect.poll(() => screen).toMatch(pattern);
    try {
      await shows(/\/ # /);
      script.stdin.write("stty size; sleep 5555\r");
      await shows(/31 101/);
      await expect.poll(rig.processes).toContain("sleep 5555");
      script.stdin.write("\x03");
      await expect.poll(rig.processes).not.toContain("sleep 5555");
      script.stdin.write('until [ "$(stty size)" = "44 133" ]; do sleep 0.1; done; exit 9\r');
      await run("stty", ["-F", /\/dev\/pts\/\d+/.exec(screen)[0], "rows", "44", "cols", "133"]);
      await shows(/code 9\s+restored/);
    } finally {
      script.kill();
      await closed;
    }
  });

  test("exec -i carries any bytes both ways", async () => {
    const bytes = randomBytes(mebibyte);
    const [program, ...args] = sentinelctl;
    const child = spawn(program, [...args, "exec", "-i", "one/web", "--", "cat"], { env: { ...labEnv, ...env() } });
    child.stdin.end(bytes);
    const [chunks, [code]] = await Promise.all([child.stdout.toArray(), once(child, "close")]);
    const digest = (data: Buffer) => createHash("sha256").update(data).digest("hex");
    expect([digest(Buffer.concat(chunks)), code]).toEqual([digest(bytes), 0]);
  });

  test("exec -i ends with a command that leaves its input unread", async () => {
    const args = ["exec", "-it", "one/web", "--", "sh", "-c", "head -n 1; exit 4"];
    const { ended } = launch(args, { env: env(), stdin: "line\n".repeat(4 * mebibyte) });
    expect(await ended).toEqual({ code: 4, stdout: "line\n", stderr: expect.stringContaining("not a terminal") });
    expect((await rig.cli("exec one/web")).stderr).toContain("add -it for a shell");
  });

  test("logs -f prints what comes, harmlessly, until the container stops or the reader goes", async () => {
    await rig.run("ticker", [], "sh", "-c", "while :; do printf 'tick\\033[2J\\r\\n'; sleep 0.2; done");
    const [follower, quitter] = [1, 2].map(() => launch("logs -f one/ticker --tail 0", { env: env() }));
    await Promise.all([follower, quitter].map(({ waitForOutput }) => waitForOutput(/(tick\\u001b\[2J\n){2}/)));
    expect(await quitter.closeOutput()).toMatchObject({ code: 0, stderr: "" });
    await rig.engine.cli("kill", "ticker");
    expect(await follower.ended).toMatchObject({ code: 0, stderr: "one/ticker has stopped.\n" });
  });
});

describe("a flood", () => {
  const zeroes = { command: ["cat", "/dev/zero"], tty: false };
  const floods = [];
  let before: number;

  test("that nobody reads is held back at the engine", async () => {
    const line = "x".repeat(8000);
    await rig.run("noisy", [], "sh", "-c", `yes ${line} | head -n 3000; touch /tmp/done; exec sleep 999`);
    await expect.poll(() => rig.engine.cli("exec", "noisy", "ls", "/tmp")).toBe("done");
    before = rig.bytesTaken();
    for (const [route, body] of [
      ["one.noisy/follow", { lines: 10_000 }],
      ["one.web/console", zeroes],
    ] as const) {
      const flood = await rig.redeem(await rig.token(route, body));
      flood.socket.pause();
      floods.push(flood);
    }
    await until("the floods to begin", () => rig.bytesTaken() > before + mebibyte);
    // Nearly all of it is in the kernel's buffers for the two WebSockets.
    expect((await settled(rig.bytesTaken)) - before).toBeLessThan(20 * mebibyte);
  });

  test("that is held back keeps neither an update nor another console waiting", async () => {
    const { image } = await rig.lab.registry.publish("moving", "1.0.0");
    await rig.lab.registry.publish("moving", "1.0.1");
    const spec = { mode: "auto", containerSelector: { names: ["moving"] }, health: { gracePeriod: "1s" } };
    await rig.server.client.create(UpdatePolicy, { metadata: { name: "moving" }, spec });
    await rig.engine.cli("run", "-d", "--name", "moving", "--network", "none", image);
    await expect
      .poll(async () => (await rig.server.client.list(ContainerUpdate)).items[0]?.status.phase)
      .toBe("Succeeded");
    expect((await rig.cli("exec -i one/web -- echo free")).stdout).toBe("free\n");
    expect(rig.bytesTaken() - before).toBeLessThan(20 * mebibyte);
    expect(rig.host("one").status.lastDisconnect).toBeUndefined();
  });

  test("that was held back loses nothing, and ends with its reader", async () => {
    const [logs, command] = floods;
    command.socket.terminate();
    await expect.poll(rig.processes).not.toContain("cat /dev/zero");
    logs.socket.resume();
    await expect.poll(() => logs.seen.bytes).toBe(3000 * 8001);
    logs.socket.close();
  });

  test("stays within a page's window", async () => {
    const window = 100_000;
    const flood = await rig.open("one.web/console", { command: ["yes"] }, { window });
    await until("the window to fill", () => flood.seen.bytes >= window);
    const first = await settled(() => flood.seen.bytes);
    expect(first).toBeLessThan(window + 65_536);
    flood.send({ type: "ack", bytes: first });
    await until("more", () => flood.seen.bytes >= first + window);
    flood.socket.close();
  });

  test("of input waits at the client, and is all delivered", async () => {
    const command = ["sh", "-c", "until [ -e /tmp/drink ]; do sleep 0.1; done; wc -c"];
    const slow = await rig.open("one.web/console", { command, tty: false });
    for (const frame of dataFrames("stdin", new Uint8Array(24 * mebibyte))) slow.send(frame);
    slow.send({ type: "eof" });
    expect(await settled(() => slow.socket.bufferedAmount)).toBeGreaterThan(4 * mebibyte);
    await rig.engine.cli("exec", "web", "touch", "/tmp/drink");
    expect(await slow.ended).toEqual({ type: "exit", code: 0 });
    expect(Number(slow.seen.stdout)).toBe(24 * mebibyte);
  });

  test("does not keep the server from stopping", async () => {
    const [flood, shell] = [await rig.open("one.web/console", zeroes), await rig.open("one.web/console")];
    flood.socket.pause();
    await settled(rig.bytesTaken);
    await rig.server.halt();
    expect(await shell.ended).toEqual(failure(/server is stopping/));
    flood.socket.terminate();
  });
});
