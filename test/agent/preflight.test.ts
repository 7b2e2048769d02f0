/** Nothing is stopped that could not start again. The paths are in /run of the engine's machine, which the agent cannot see. */
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { helperLabel } from "../../src/agent/docker/index.js";
import { engineKinds, type Published } from "../lab/index.js";
import { until } from "../lab/processes.js";
import { type Agent, type Rig, startRig } from "./rig.js";

vi.setConfig({ maxConcurrency: 3, testTimeout: 300_000 });

describe.each(engineKinds)("on %s", (kind) => {
  const podman = kind === "podman";
  let rig: Rig;
  let agent: Agent;
  let one: Published;
  let two: Published;

  beforeAll(async () => {
    rig = await startRig(kind);
    agent = await rig.open();
    [one, two] = await Promise.all(["1", "2"].map((tag) => rig.publish("app", tag)));
    await rig.host.cli("pull", one.image);
  });
  afterAll(() => rig?.stop());

  /** Runs a script in a folder of that container's own, and gives what is there afterwards. */
  const inFolder = (name: string, script: string) =>
    rig.host.onMachine("sh", "-ec", `mkdir -p /run/t/${name}; cd /run/t/${name}; ${script}; find . | sort`);

  async function expectRefused(name: string, reason: string, named: string, target = name) {
    const { Id, State } = await rig.inspect(name);
    const result = await agent.update(target, two);
    expect(result).toMatchObject({ outcome: "skipped", reason, error: expect.stringContaining(named) });
    expect(await rig.inspect(name)).toMatchObject({ Id, State: { StartedAt: State.StartedAt, Running: true } });
    expect(await rig.page(name)).toBe("1");
  }

  const folder = "mkdir x; echo kept > x/file";
  test.concurrent.each([
    ["moved-file", "echo kept > x", "mv x y", "PathMissing"],
    ["moved-folder", folder, "mv x y", "PathMissing"],
    ["broken-link", "mkdir y; ln -s y x", "mv y z", "PathMissing"],
    ["now-folder", "echo kept > x", "mv x y; mkdir x; touch x/file", "PathChanged"],
    ["now-file", folder, "mv x y; touch x", "PathChanged"],
    ["now-empty", folder, "mv x y; mkdir x", "PathChanged"],
  ])("a bind (%s) is refused by name, and nothing is made in its place", async (name, before, change, reason) => {
    await inFolder(name, before);
    await rig.run(name, one, `-v /run/t/${name}/x:/etc/x`);
    const listing = await inFolder(name, change);
    await expectRefused(name, reason, `/run/t/${name}/x`);
    expect(await inFolder(name, ":")).toBe(listing);
  });

  test.concurrent("binds that are in order are accepted, and so is a file that an editor has replaced", async () => {
    await inFolder("sound", `${folder}; mkdir empty; echo old > conf; ln -s x link; mkfifo pipe`);
    const binds = ["x", "empty", "conf", "link", "pipe"].map((path) => `-v /run/t/sound/${path}:/mnt/${path}`);
    await rig.run(
      "sound",
      one,
      `${binds.join(" ")} -v /run/t/sound/conf:/mnt/x/inner -v /proc:/host:ro -v data:/data --init`,
    );
    await inFolder("sound", "echo new > next; mv next conf");
    const result = await agent.update("sound", two);
    expect(result, result.error).toMatchObject({ outcome: "success" });
    expect(await rig.exec("sound", "cat /mnt/link/file /mnt/conf")).toBe("kept\nnew");
  });

  test.concurrent("a volume is refused once the folder behind it has gone, and updated once that is back", async () => {
    await inFolder("backed", folder);
    await rig.host.cli(
      "volume",
      "create",
      ...["type=none", "o=bind", "device=/run/t/backed/x"].flatMap((o) => ["-o", o]),
      "backed",
    );
    await rig.run("backed", one, "-v backed:/data");
    await inFolder("backed", "mv x y");
    await expectRefused("backed", "PathMissing", "/run/t/backed/x, which is behind its volume backed");
    await inFolder("backed", "mv y x");
    expect(await agent.update("backed", two)).toMatchObject({ outcome: "success" });
    expect(await rig.exec("backed", "cat /data/file")).toBe("kept");
  });

  test.concurrent("a device that has been unplugged is refused", async () => {
    await rig.host.onMachine("sh", "-c", "mkdir -p /run/t/usb; mknod /run/t/usb/stick c 1 3");
    await rig.run("usb", one, "--device /run/t/usb/stick:/dev/stick");
    await inFolder("usb", "rm stick");
    await expectRefused("usb", podman ? "PathMissing" : "CannotStart", "/run/t/usb/stick");
  });

  test.concurrent("a port on an address that the host has lost is refused", async () => {
    const address = (verb: string) => rig.host.onMachine("ip", "address", verb, "192.0.2.7/32", "dev", "lo");
    await address("add");
    await rig.run("bound", one, "-p 192.0.2.7:8080:80");
    await address("del");
    await expectRefused("bound", "CannotStart", "192.0.2.7");
    await address("add");
    expect(await agent.update("bound", two)).toMatchObject({ outcome: "success" });
  });

  // Podman has no driver that connects to anything.
  test.skipIf(podman).concurrent("a log driver whose server has gone is refused", async () => {
    await inFolder("logged", ":");
    await rig.run("collector", one, "--network host", "nc", "-ll", "-p", "5140", "-e", "sh", "-c", "cat > /dev/null");
    await until("the collector", async () => (await rig.exec("collector", "netstat -ltn")).includes(":5140"));
    await rig.run("logged", one, "--log-driver syslog --log-opt syslog-address=tcp://127.0.0.1:5140");
    await rig.host.cli("rm", "-f", "collector");
    await expectRefused("logged", "CannotStart", "127.0.0.1:5140");
  });

  // Podman does not remove a network that a container has.
  test.skipIf(podman).concurrent("a stopped container whose network has gone is refused", async () => {
    await rig.host.cli("network", "create", "brief");
    const id = await rig.run("stranded", one, "--network brief");
    await rig.host.cli("stop", "stranded");
    await rig.host.cli("network", "rm", "brief");
    expect(await agent.update("stranded", two)).toMatchObject({
      reason: "NetworkMissing",
      error: expect.stringContaining("brief"),
    });
    expect((await rig.inspect("stranded")).Id).toBe(id);
  });

  test.concurrent("a dependant that could not start again blocks its owner's update", async () => {
    await inFolder("guest", folder);
    const owner = await rig.run("owner", one);
    await rig.run("guest", one, "--network container:owner -v /run/t/guest/x:/x", "sleep", "600");
    await inFolder("guest", "mv x y");
    await expectRefused("guest", "PathMissing", "guest could not start", "owner");
    expect((await rig.inspect("owner")).Id).toBe(owner);
  });

  test("a rollback does not start a service on an empty folder", async () => {
    await inFolder("back", folder);
    await rig.run("back", one, "-v /run/t/back/x:/x");
    expect(await agent.update("back", two)).toMatchObject({ outcome: "success" });
    await inFolder("back", "mv x y");
    expect(await agent.update("back", one, { restorePrevious: true })).toMatchObject({ reason: "PathMissing" });
    expect(await rig.exec("back", "cat /x/file")).toBe("kept");
  });

  test("its helper containers are gone, and so is one that a killed agent left", async () => {
    const id = await rig.run("tidy", one, "-v data:/data");
    await rig.host.cli(
      "create",
      "--name",
      `sentinel-check-${id.slice(0, 12)}`,
      "-l",
      `${helperLabel}=check`,
      one.image,
    );
    expect(await agent.update("tidy", two)).toMatchObject({ outcome: "success" });
    expect(await rig.family("sentinel")).toEqual([]);
  });
});
