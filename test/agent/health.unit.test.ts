/** Whether a container works, and whether its release is to blame. */
import { describe, expect, test } from "vitest";
import { dockerDialect } from "../../src/agent/drivers/docker/index.js";
import { podmanDialect } from "../../src/agent/drivers/podman/index.js";
import { emptyBaseline, isCompletion } from "../../src/agent/health/baseline.js";
import { findOutageSince } from "../../src/agent/health/dependencies.js";
import { parseListeningPorts } from "../../src/agent/health/ports.js";
import { container } from "./inspections.js";

test("the kernel's tables give the listening ports, with loopback only on the host's network", () => {
  const tables = [
    "  sl  local_address rem_address   st",
    "   0: 00000000:0050 00000000:0000 0A 0",
    "   1: 0100007F:0051 00000000:0000 0A 0",
    "   2: 0200000A:0052 0300000A:C000 01 0",
    `   0: ${"0".repeat(32)}:0016 ${"0".repeat(32)}:0000 0A 0`,
    `   1: ${"0".repeat(24)}01000000:0053 ${"0".repeat(32)}:0000 0A 0`,
  ].join("\n");
  expect(parseListeningPorts(tables, false)).toEqual([22, 80]);
  expect(parseListeningPorts(tables, true)).toEqual([22, 80, 81, 83]);
});

test.each([
  ["a service exits with 0", {}, 0, 60_000, false],
  ["a job that had finished before exits with 0", { completed: true }, 0, 10, true],
  ["that job fails", { completed: true }, 1, 10, false],
  ["a possible job runs half as long as before", { jobUptime: 60_000 }, 0, 30_000, true],
  ["a possible job exits much sooner", { jobUptime: 60_000 }, 0, 2000, false],
])("whether it is a completion when %s", (_, baseline, code, ranFor, expected) => {
  expect(isCompletion({ ...emptyBaseline(), ...baseline }, { requested: false, code, ranFor })).toBe(expected);
});

describe("whether an exit was requested", () => {
  const crash = { requested: false, outlivedSignal: false };
  const exited = (policy: string, State = {}) =>
    container("web", { State: { Status: "exited", ...State }, HostConfig: { RestartPolicy: { Name: policy } } });

  test.each([
    ["the events show a crash", exited("always"), crash, true, false],
    ["its exit code is that of a stop", exited("no"), undefined, true, true],
    ["its exit code is another", exited("no"), undefined, false, false],
    ["a crash would have restarted it", exited("always"), undefined, false, true],
    ["it ran out of memory", exited("no", { OOMKilled: true }), undefined, true, false],
  ])("on Docker, when %s", async (_, inspection, event, hasStopCode, requested) => {
    const evidence = { event, hasStopCode, uninterrupted: false };
    expect(await dockerDialect.explainExit(undefined, inspection, evidence)).toEqual({ requested });
  });

  test.each([
    ["it remembers a user's stop", true, crash, false, true, true],
    ["it crashed after surviving a signal", true, { ...crash, outlivedSignal: true }, false, true, false],
    ["the agent saw it die", false, crash, true, true, false],
    ["the host may have rebooted", false, crash, true, false, true],
  ])("on Podman, when %s", async (_, StoppedByUser, event, hasStopCode, uninterrupted, requested) => {
    const libpod = { RestartCount: 0, Config: {}, State: { StartedAt: "", StoppedByUser } };
    const docker = { transport: { read: async () => libpod } };
    const evidence = { event, hasStopCode, uninterrupted };
    expect(await podmanDialect.explainExit(docker, exited("no"), evidence)).toEqual({ requested });
  });
});

describe("another container's outage", () => {
  const at = (seconds: number) => new Date(seconds * 1000).toISOString();
  const NetworkSettings = { Networks: { lan: {} } };
  const down = { Status: "exited", FinishedAt: at(20) };
  const findOutage = (Labels: object, State: object, since: number) => {
    const app = container("app", { Created: at(10), Config: { Labels }, NetworkSettings });
    const all = [app, container("db", { State, NetworkSettings })];
    return findOutageSince(since * 1000, app, all, { group: [], includeNetworks: true });
  };

  test("counts for as long as a declared dependency stays down", () => {
    expect(findOutage({ "sentinel.depends-on": "db" }, down, 1000)).toMatchObject({ name: "db", over: false });
  });

  test("counts if a neighbour has just started, but not if it crashed", () => {
    expect(findOutage({}, { Status: "running", StartedAt: at(20) }, 15)).toMatchObject({ name: "db", over: true });
    expect(findOutage({}, down, 15)).toBeUndefined();
  });
});
