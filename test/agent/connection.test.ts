import { cp, readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { EnrollmentToken, minute, Settings, second, systemClock } from "../../src/api/index.js";
import { skippingClock } from "../clock.js";
import { relay } from "../gateway/relay.js";
import { gatewayRig } from "../gateway/rig.js";
import { until } from "../lab/processes.js";
import { issueToken } from "../server/agents.js";
import { startServer } from "../server/index.js";

const serverClock = skippingClock();
const rig = gatewayRig({ clock: serverClock });
const connected = (name: string) =>
  until(`${name} to connect`, () => rig.condition(name, "Connected")?.status === "True");
const enrolled = async (name: string, options = {}) => {
  const agent = rig.agent(name, { enrollToken: await issueToken(rig.server), ...options });
  await connected(name);
  return agent;
};

/** Skips and records the waits between attempts. Only they have jitter, so only they are not whole numbers. */
function fastClock() {
  const waits: number[] = [];
  const after = (delay: number, callback: () => void) => {
    const between = !Number.isInteger(delay);
    if (between) waits.push(delay);
    return systemClock.after(between ? 10 : delay, callback);
  };
  return { now: Date.now, after, waits };
}

describe("enrollment", () => {
  test("keeps the identity and the policies in private files, and needs no token again", async () => {
    const agent = await enrolled("files");
    await rig.server.client.patch(Settings, "default", { spec: { defaultPolicy: "pinned", pollInterval: "1h" } });
    await expect
      .poll(async () => JSON.parse(await readFile(join(agent.folder, "policy_cache.json"), "utf8")))
      .toMatchObject({ policy: { defaultPolicy: "pinned" }, settings: { pollInterval: { seconds: 3600 } } });
    await expect.poll(() => rig.condition("files", "Synced")?.status).toBe("True");
    await agent.stop();
    for (const name of ["ca.pem", "agent.pem", "agent-key.pem", "host-id", "policy_cache.json"])
      expect((await stat(join(agent.folder, name))).mode & 0o777).toBe(0o600);
    const { hostID, features } = rig.host("files").status;
    expect(await readFile(join(agent.folder, "host-id"), "utf8")).toBe(hostID);
    expect(features).toEqual(expect.arrayContaining(["update", "hooks", "pull", "list", "logs"]));
    const again = rig.agent("files");
    expect(await again.waitForOutput("connected to the server")).toMatchObject({ hostId: hostID });
    await again.stop();
  });

  test("keeps the token from a server with another CA", async () => {
    const token = await issueToken(rig.server);
    const { ended } = rig.agent("misled", { enrollToken: token.slice(0, 32) + "0".repeat(32) });
    await expect(ended).rejects.toThrow(/does not have the CA.*token was not sent.*SENTINEL_SERVER_ADDR/);
    expect(rig.server.logs.filter(({ reason }) => /another server's CA/.test(String(reason)))).toEqual([]);
  });

  test("names an address that the certificate lacks, and leaves the token good", async () => {
    const host = rig.server.address.replace(/\d+$/, "255");
    const detour = await relay([], `TCP-LISTEN:19443,bind=${host}`, `TCP:${rig.server.clusterAddress}`);
    const enrollToken = await issueToken(rig.server, { hostName: "detoured" });
    const { ended } = rig.agent("detoured", { enrollToken, serverAddress: `${host}:19443` });
    await expect(ended).rejects.toThrow(`does not cover "${host}". Add that to SENTINEL_CLUSTER_ADVERTISE`);
    await detour.stop();
    const { items } = await rig.server.client.list(EnrollmentToken);
    expect(items.find(({ spec }) => spec.hostName === "detoured")?.status.phase).toBe("Issued");
  });

  test("stops with the remedy for a token that is missing, cut short or used", async () => {
    const enrollToken = await issueToken(rig.server);
    await expect(rig.agent("none").ended).rejects.toThrow(/no token.*SENTINEL_ENROLL_TOKEN/);
    await expect(rig.agent("cut", { enrollToken: enrollToken.slice(0, 40) }).ended).rejects.toThrow(/truncated/);
    await (await enrolled("spender", { enrollToken })).stop();
    await expect(rig.agent("late", { enrollToken }).ended).rejects.toThrow(/already used.*token create/);
  });
});

describe("reconnecting", () => {
  test("backs off while the server is away, logs that once, and comes back", async () => {
    const clock = fastClock();
    const agent = await enrolled("patient", { clock });
    await rig.server.halt();
    await until("eight attempts", () => clock.waits.length >= 8);
    await rig.server.start();
    await agent.waitForOutput("connected to the server", 2);
    expect(clock.waits[0]).toBeLessThanOrEqual(2 * second);
    for (const wait of clock.waits.slice(4)) expect(wait).toSatisfy((ms) => ms >= 15 * second && ms <= 30 * second);
    expect(agent.said("not connected").filter(({ level }) => level === 40).length).toBeLessThanOrEqual(3);
    await agent.stop();
  });

  test("stays connected through a quiet time, on heartbeats alone", async () => {
    const clock = skippingClock();
    const agent = await enrolled("idle", { clock });
    const { agents } = rig.server.services;
    for (let beat = 0; beat < 4; beat++) {
      const before = (await agents.lastSeen()).get("idle");
      await expect.poll(() => rig.condition("idle", "Synced")?.status).toBe("True");
      for (const each of [serverClock, clock]) each.skip(30 * second);
      await expect.poll(async () => (await agents.lastSeen()).get("idle")).toBeGreaterThanOrEqual(before + 30 * second);
    }
    expect(agent.said("not connected")).toEqual([]);
    expect(rig.host("idle")?.status.lastDisconnect).toBeUndefined();
    await agent.stop();
  });

  test("logs a CA mismatch once, and a token from the new server fixes it", async () => {
    await (await enrolled("moved")).stop();
    const other = await startServer();
    try {
      const [clock, serverAddress] = [fastClock(), other.clusterAddress];
      const agent = rig.agent("moved", { clock, serverAddress });
      await until("five attempts", () => clock.waits.length >= 5);
      await agent.stop();
      expect(agent.said("server CA mismatch")).toEqual([
        expect.objectContaining({ fix: expect.stringContaining("SENTINEL_ENROLL_TOKEN"), data_dir: agent.folder }),
      ]);
      const fixed = rig.agent("moved", { clock, serverAddress, enrollToken: await issueToken(other) });
      await fixed.waitForOutput("connected to the server");
      await fixed.stop();
    } finally {
      await other.stop();
    }
  });

  test("a copy of a running agent is refused and holds the host, and a restart is not taken for one", async () => {
    await (await enrolled("twin")).stop();
    const first = rig.agent("twin");
    await first.waitForOutput("connected to the server");
    await connected("twin");
    expect(rig.host("twin")?.status.duplicateIdentity).toBeUndefined();
    const folder = `${first.folder}-copy`;
    await cp(first.folder, folder, { recursive: true });
    const copy = rig.agent("twin", { folder });
    expect(await copy.waitForOutput("the server does not accept")).toMatchObject({
      reason: expect.stringContaining("Two running agents"),
    });
    await expect
      .poll(() => rig.condition("twin", "Ready"))
      .toMatchObject({ status: "False", reason: "DuplicateIdentity" });
    expect(await rig.events("twin", "DuplicateIdentity")).toHaveLength(1);
    expect(first.said("connected to the server")).toHaveLength(1);
    const pull = await rig.cli("pull twin 127.0.0.1:1/app");
    expect(pull).toMatchObject({ code: 1, stderr: expect.stringContaining("wrong machine") });
    await copy.stop();
    serverClock.skip(5 * minute);
    await expect.poll(() => rig.host("twin")?.status.duplicateIdentity).toBeUndefined();
    await first.stop();
  });
});
