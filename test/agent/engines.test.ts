import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { helperLabel, parseAddress } from "../../src/agent/docker/index.js";
import { isSocketProxy, parseContainerId } from "../../src/agent/docker/inventory/self.js";
import { type Interceptor, startProxy, versions } from "./proxy.js";
import { type Rig, reasons, startRig } from "./rig.js";

let rig: Rig;

beforeAll(async () => {
  rig = await startRig();
  for (const name of ["a", "b"]) await rig.host.cli("network", "create", name);
});
afterEach(() => rig.clear());
afterAll(() => rig?.stop());

/** A container with a newer release, and an agent that reaches the engine through these interceptors. */
async function setUp(name: string, flags: string, ...interceptors: Interceptor[]) {
  const [one, two] = [await rig.publish(name, "1"), await rig.publish(name, "2")];
  const id = await rig.run(name, one, flags);
  const creates = [];
  const proxy = await startProxy(rig, async (exchange) => {
    if (exchange.call === "POST /containers/create" && !exchange.body.includes(helperLabel))
      creates.push(JSON.parse(exchange.body));
    for (const interceptor of interceptors) if ((await interceptor(exchange)) === true) return true;
    return false;
  });
  return { one, two, id, creates, proxy, agent: await rig.open(proxy.address) };
}

const on =
  (pattern: RegExp, interceptor: Interceptor): Interceptor =>
  (exchange) =>
    pattern.test(exchange.call) && interceptor(exchange);
const inspecting = (change): Interceptor => on(/^GET \/containers\/.+\/json/, ({ edit }) => edit(change));
const create = /^POST \/containers\/create/;
const pull = /^POST \/images\/create/;

describe("the inventory", () => {
  test("follows the engine's events, also after their stream is cut", async () => {
    const { agent, proxy, one } = await setUp("seen", "--init -p 8010:80 -p 81");
    expect(agent.info("seen")?.ports).toContainEqual({
      hostIp: "0.0.0.0",
      hostPort: 8010,
      containerPort: 80,
      protocol: "tcp",
    });
    expect(reasons(agent.info("seen")?.warnings)).toEqual(["RandomPort"]);
    await rig.host.cli("rename", "seen", "renamed");
    await expect.poll(() => [agent.info("seen"), agent.info("renamed")?.state]).toEqual([undefined, "running"]);
    proxy.cut();
    await rig.host.cli("rm", "-f", "renamed");
    await rig.run("checked", one, "--health-cmd true --health-interval 1s");
    await expect.poll(() => [agent.info("renamed"), agent.info("checked")?.health]).toEqual([undefined, "healthy"]);
  });

  test("gives the reason for each container that it will not replace, and keeps to it", async () => {
    const [one, two] = [await rig.publish("no", "1"), await rig.publish("no", "2")];
    await rig.host.cli("pull", one.image);
    await rig.host.cli("tag", one.image, "built/here:1");
    const gone = await rig.publish("gone", "1");
    const cases = {
      AutoRemove: ["--rm", one.image],
      SwarmTask: ["-l", "com.docker.swarm.task.id=x", one.image],
      KubernetesPod: ["-l", "io.kubernetes.pod.uid=x", one.image],
      SystemdUnit: ["-l", "PODMAN_SYSTEMD_UNIT=x.service", one.image],
      OneOff: ["-l", "com.docker.compose.oneoff=True", one.image],
      Self: ["-l", "sentinel.self=true", one.image],
      LocalImage: ["built/here:1"],
      DigestPinned: [`${one.image}@${one.digest}`],
      NoReference: [(await rig.host.cli("inspect", "-f", "{{.Id}}", one.image)).slice(7, 19)],
      ImageMissing: [gone.image],
    };
    for (const [name, args] of Object.entries(cases)) await rig.host.cli("create", "--name", name, ...args);
    await rig.host.cli("rmi", "-f", await rig.host.cli("inspect", "-f", "{{.Id}}", gone.image));
    const agent = await rig.open();
    for (const reason of Object.keys(cases)) {
      expect(agent.info(reason)?.refusal?.reason).toBe(reason);
      expect(await agent.update(reason, two)).toMatchObject({ outcome: "skipped", reason });
    }
  });

  test("shows a container that cannot be inspected, and carries on with the others", async () => {
    const id = await rig.run("damaged", await rig.publish("damaged", "1"));
    const fault = on(new RegExp(`${id}/json`), ({ reply }) => reply(500, { message: "RWLayer is nil" }));
    const { agent, two } = await setUp("whole", "", fault);
    expect(agent.info("damaged")).toMatchObject({ id, state: "running", refusal: { reason: "Unreadable" } });
    expect(await agent.update("whole", two)).toMatchObject({ outcome: "success" });
  });

  test("shows a container on which the engine hangs, and the others", async () => {
    const id = await rig.run("frozen", await rig.publish("frozen", "1"));
    const { agent } = await setUp(
      "lively",
      "",
      on(new RegExp(`${id}/json`), () => true),
    );
    expect(agent.engine.snapshot().error).toBe("");
    expect(["frozen", "lively"].map((name) => agent.info(name)?.refusal?.reason ?? agent.info(name)?.state)).toEqual([
      "Unreadable",
      "running",
    ]);
  });

  test("shows a container whose image cannot be inspected, and carries on with the others", async () => {
    await rig.run("odd", await rig.publish("odd", "1"));
    const { Image } = await rig.inspect("odd");
    const fault = on(new RegExp(`${Image}/json`), ({ reply }) => reply(500, { message: "layer does not exist" }));
    const { agent, two } = await setUp("even", "", fault);
    expect(agent.info("odd")).toMatchObject({ state: "running", refusal: { reason: "ImageMissing" } });
    expect(await agent.update("even", two)).toMatchObject({ outcome: "success" });
  });

  test("names what each container needs", async () => {
    const { image } = await rig.publish("needs", "1");
    const compose = (project: string, service: string) =>
      `-l com.docker.compose.project=${project} -l com.docker.compose.service=${service}`;
    const all = {
      "p-db-1": compose("p", "db"),
      "q-db-1": compose("q", "db"),
      "p-web-1": `${compose("p", "web")} -l com.docker.compose.depends_on=db:service_healthy:false`,
      ours: "-l sentinel.depends-on=/q-db-1,absent,ours -l com.centurylinklabs.watchtower.depends-on=p-db-1",
      theirs: "-l com.centurylinklabs.watchtower.depends-on=/ours,p-db-1",
      wired: "--network a --link ours:x --pid container:theirs --volumes-from p-db-1:ro",
    };
    for (const [name, flags] of Object.entries(all))
      await rig.host.cli("create", "--name", name, ...flags.split(" "), image);
    const agent = await rig.open();
    expect(["p-web-1", "ours", "theirs", "wired"].map((name) => agent.info(name)?.dependsOn)).toEqual([
      ["p-db-1"],
      ["q-db-1"],
      ["ours", "p-db-1"],
      ["ours", "p-db-1", "theirs"],
    ]);
  });

  test("knows its own container whatever the hostname, and the proxy that it depends on", async () => {
    const image = await rig.publish("own", "1");
    const id = await rig.run("agent", image, "--hostname other --network a --network-alias dockerproxy");
    for (const file of ["mountinfo", "cgroup"])
      expect(parseContainerId(await rig.exec("agent", `cat /proc/self/${file}`))).toBe(id);
    const inspection = await rig.inspect("agent");
    const carries = (address: string) => isSocketProxy(inspection, parseAddress(address, {}), undefined);
    expect(["tcp://dockerproxy:2375", "tcp://elsewhere", rig.host.socket].map(carries)).toEqual([true, false, false]);

    const folder = join(rig.lab.folder, "shared");
    await mkdir(folder);
    await rig.host.cli(
      "create",
      "--name",
      "unix",
      "-v",
      `${rig.host.socket}:/docker.sock`,
      "-v",
      `${folder}:/out`,
      image.image,
    );
    expect(isSocketProxy(await rig.inspect("unix"), { socket: `${folder}/proxy.sock` }, undefined)).toBe(true);

    const proxy = await startProxy(rig, () => false, "");
    await rig.run("tcp", image, `-p ${new URL(proxy.address).port}:80`);
    expect((await rig.open(proxy.address)).info("tcp")?.refusal?.reason).toBe("SocketProxy");
  });
});

describe("an engine error", () => {
  const full = '{"status":"Pulling"}\n{"errorDetail":{"message":"no space left"}}\n';
  const refuse: Interceptor = ({ reply }) => reply(500, { message: "not today" });
  test.each([
    ["full", on(pull, ({ reply }) => reply(200, full)), "PullFailed", /no space left/],
    ["short", on(pull, ({ reply }) => reply(200, '{"status":"Pulling"}\n')), "PullFailed", /does not have/],
    [
      "cut",
      on(pull, ({ response }) => response.write("{", () => response.destroy()) || true),
      "PullFailed",
      /breaking off/,
    ],
    ["nocreate", on(create, refuse), "CreateFailed", /not today/],
    [
      "norename",
      on(/rename$/, (e) => e.query.get("name")?.includes("-old-") && refuse(e)),
      "RenameFailed",
      /not today/,
    ],
    ["untagged", on(/tag$/, ({ reply }) => reply(201, "")), "CreateFailed", /No such image/],
  ])("(%s) leaves the container running", async (name, interceptor, reason, message) => {
    const { agent, two, id } = await setUp(name, "", interceptor);
    const { StartedAt } = (await rig.inspect(name)).State;
    expect(await agent.update(name, two)).toMatchObject({
      outcome: "failed",
      reason,
      error: expect.stringMatching(message),
    });
    expect(await rig.inspect(name)).toMatchObject({ Id: id, State: { StartedAt } });
    expect(await rig.family(name)).toEqual([`${name} running`]);
  });

  test("in removing the old container is reported, and the update succeeds", async () => {
    const { agent, two } = await setUp("stuck", "", on(/^DELETE \/containers/, refuse));
    const result = await agent.update("stuck", two);
    expect([result.outcome, await rig.page("stuck")]).toEqual(["success", "2"]);
    expect(reasons(result.warnings)).toContain("Leftover");
  });
});

describe("another engine", () => {
  test("is asked in a version that it accepts, again after an upgrade", async () => {
    const range = { min: 12, max: 30 };
    const { agent, one, two, creates } = await setUp("aged", "--network a", versions(range));
    await rig.host.cli("network", "connect", "b", "aged");
    expect(await agent.update("aged", two)).toMatchObject({ outcome: "success" });
    Object.assign(range, { min: 60, max: 70 });
    expect(await agent.update("aged", one)).toMatchObject({ outcome: "success" });
    const endpoints = creates.map((body) => body.NetworkingConfig.EndpointsConfig);
    expect(endpoints.map(Object.keys)).toEqual([["a"], ["a", "b"]]);
    expect(endpoints[1].a).not.toHaveProperty("MacAddress");
  });

  test("gets back what it gave, known or not, except what it assigns itself", async () => {
    const newer = inspecting(({ HostConfig, NetworkSettings: { Networks }, Name }) => {
      if (Name !== "/newer") return;
      HostConfig.Future = { Level: 3 };
      Object.assign(Networks.a, { DNSNames: ["newer"], GwPriority: 5, MacAddress: "00:11:22:33:44:55" });
    });
    const { agent, two, creates } = await setUp(
      "newer",
      "--network a --network-alias n",
      versions({ min: 44, max: 52 }),
      newer,
    );
    const result = await agent.update("newer", two);
    expect(creates[0].HostConfig.Future).toEqual({ Level: 3 });
    expect(creates[0].NetworkingConfig.EndpointsConfig.a).toEqual({
      ...{ IPAMConfig: null, Links: null, DriverOpts: null },
      ...{ Aliases: ["n"], GwPriority: 5, MacAddress: "00:11:22:33:44:55" },
    });
    expect(result.warnings).toContainEqual({ reason: "SettingsChanged", message: expect.stringContaining("Future") });
  });

  test("gets a MAC address back where it no longer tells whether that was chosen", async () => {
    const asked = new Set();
    const { agent, two } = await setUp(
      "untold",
      "--network a --mac-address 6e:11:22:33:44:55",
      versions({ min: 52, max: 54 }),
      on(create, ({ api }) => void asked.add(api)),
      inspecting(({ Config }) => delete Config.MacAddress),
    );
    expect(await agent.update("untold", two)).toMatchObject({ outcome: "success" });
    expect([...asked]).toEqual([52]);
    expect(await rig.exec("untold", "cat /sys/class/net/eth0/address")).toBe("6e:11:22:33:44:55");
  });

  test("may lie behind a path and a header", async () => {
    const guard: Interceptor = ({ headers, reply }) =>
      headers["x-api-key"] !== "key" && reply(401, { message: "Unauthorized" });
    const url = new URL((await startProxy(rig, guard, "/api/endpoints/2/docker")).address);
    expect((await rig.open({ url })).engine.snapshot().error).toContain("Unauthorized");
    await rig.run("far", await rig.publish("far", "1"));
    const agent = await rig.open({ url, headers: { "X-API-Key": "key" } });
    expect(await agent.update("far", await rig.publish("far", "2"))).toMatchObject({ outcome: "success" });
  });
});
