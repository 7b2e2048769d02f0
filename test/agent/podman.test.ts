import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import type { Published } from "../lab/index.js";
import { until } from "../lab/processes.js";
import { type Agent, longGracePeriod, type Rig, reasons, startRig } from "./rig.js";

vi.setConfig({ maxConcurrency: 3, testTimeout: 300_000 });

let rig: Rig;
let agent: Agent;
let one: Published;
let two: Published;

const podman = (line: string) => rig.host.cli(...line.split(" "));

beforeAll(async () => {
  rig = await startRig("podman");
  agent = await rig.open();
  [one, two] = await Promise.all(["1", "2"].map((tag) => rig.publish("app", tag)));
  await mkdir(join(rig.lab.folder, "shared"));
  await writeFile(join(rig.lab.folder, "shared/pw"), "hunter2");
  await podman(`secret create pw ${rig.lab.folder}/shared/pw`);
  await podman("network create --subnet 172.28.0.0/24 a");
  await podman("network create --subnet 172.29.0.0/24 b");
  await podman(`run --rm -v v:/v ${one.image} mkdir -p /v/sub/inner`);
});
afterAll(() => rig?.stop());

/** What the runtime was told, without what differs between any two containers. */
async function runtimeConfig(name: string) {
  const [{ Id, OCIConfigPath }] = JSON.parse(await podman(`container inspect ${name}`));
  const text = (await rig.host.onMachine("cat", OCIConfigPath))
    .replaceAll(Id, "ID")
    .replaceAll(Id.slice(0, 12), "ID")
    .replace(/netns-[\da-f-]+|overlay\/[\da-f]+|subpath\d+|container_uuid=\w+/g, "own");
  const { process, mounts, linux, hostname, root, annotations } = JSON.parse(text);
  const sorted = (list = []) => list.map((entry) => JSON.stringify(entry)).sort();
  return {
    ...{ hostname, root, annotations },
    process: {
      ...process,
      args: process.args.slice(0, -1),
      env: sorted(process.env),
      rlimits: sorted(process.rlimits),
    },
    mounts: sorted(mounts.map((mount) => ({ ...mount, options: mount.options?.toSorted() }))),
    linux: { ...linux, maskedPaths: sorted(linux.maskedPaths), namespaces: sorted(linux.namespaces) },
  };
}

async function update(name: string, target = two, more = {}) {
  const result = await agent.update(name, target, more);
  expect(result, result.error).toMatchObject({ outcome: "success" });
  expect(reasons(result.warnings)).not.toContain("SettingsChanged");
}

test.concurrent.each([
  ["subpath", "--mount type=volume,src=v,dst=/s,subpath=sub", "ls /s", /^inner$/],
  ["zone", "--tz Asia/Tokyo --umask 0077", "date +%Z; stat -c %a /www/index.html", /^JST\n600$/],
  [
    "secrets",
    "--secret pw,target=/etc/pw,uid=5,mode=0400 --secret pw,type=env,target=PW",
    "stat -c '%u %a' /etc/pw; cat /etc/pw; xargs -0 -n 1 < /proc/1/environ | grep -i ^pw",
    /^5 400\nhunter2PW=hunter2$/,
  ],
  ["mapped", "--uidmap 0:100000:65536 --gidmap 0:200000:65536", "cat /proc/1/?id_map", /200000 +65536\s+0 +100000/],
  [
    "fixed",
    "--network a --ip 172.28.0.10 -p 8010:80 --dns-search lan --add-host h:10.0.0.2",
    "ip address",
    /172.28.0.10\//,
  ],
  [
    "confined",
    "-u 7:7 --cap-drop ALL --cap-add NET_BIND_SERVICE --group-add 9 --read-only --tmpfs /www:mode=1777,notmpcopyup --security-opt no-new-privileges --security-opt mask=/etc --security-opt unmask=/proc/keys",
    "id -G; grep CapAmb /proc/1/status",
    /^7 9\n.*0400$/,
  ],
  [
    "limited",
    "--cpus 0.5 -m 64m --pids-limit 99 --ulimit nofile=100:200 --oom-score-adj 5 --shm-size 1m --sysctl net.ipv4.ip_forward=1 --device /dev/null:/dev/n:rw --init --hostname h --annotation a=b --unsetenv container --stop-signal INT --log-opt max-size=1m",
    "hostname; ls /dev/n",
    /^h\n\/dev\/n$/,
  ],
  [
    "open",
    "--privileged --ipc host --uts host --network none --no-hosts --systemd always -t",
    "grep Seccomp: /proc/1/status",
    /0$/,
  ],
  [
    "layered",
    "-v SHARED:/o:O -v SHARED:/b:ro,noexec --mount type=image,src=IMAGE,dst=/i",
    "cat /o/pw /b/pw; ls /i/bin/sh",
    /^hunter2hunter2\/i/,
  ],
])("the runtime is told the same after an update and a rollback (%s)", async (name, flags, script, expected) => {
  await rig.run(name, one, flags.replaceAll("SHARED", `${rig.lab.folder}/shared`).replace("IMAGE", one.image));
  const before = await runtimeConfig(name);
  expect(reasons((await agent.fresh(name)).warnings)).toEqual([]);
  for (const [target, page, more] of [
    [two, "2"],
    [one, "1", { restorePrevious: true }],
  ]) {
    await update(name, target, more);
    expect(await rig.page(name)).toBe(page);
    expect(await rig.exec(name, script)).toMatch(expected);
    expect(await runtimeConfig(name)).toEqual(before);
  }
});

test.concurrent("an address that was fixed later is kept, and one that was assigned is not fixed", async () => {
  await rig.run("joined", one, "--network a");
  await podman("network connect --ip 172.29.0.77 b joined");
  const before = (await rig.inspect("joined")).NetworkSettings.Networks;
  await update("joined");
  const { a, b } = (await rig.inspect("joined")).NetworkSettings.Networks;
  expect(b.IPAddress).toBe("172.29.0.77");
  expect(a.IPAddress).not.toBe(before.a.IPAddress);
});

test.concurrent("a pod hides no container, and its member stays in it through a bad release and a good one", async () => {
  const pod = await podman("pod create --name shop -p 8020:80");
  await rig.run("member", one, "--pod shop");
  await rig.run("sidecar", one, "--pod shop", "sleep", "600");
  const sidecar = (await rig.inspect("sidecar")).State.StartedAt;
  expect((await agent.fresh(`${pod.slice(0, 12)}-infra`)).refusal.reason).toBe("PodInfra");
  const broken = await rig.publish("app", "3", { crash: true });
  const result = await agent.update("member", broken, longGracePeriod);
  expect(result, result.error).toMatchObject({ outcome: "rollback" });
  await until("the page", async () => (await rig.host.fetch(8020).catch(() => "")) === "1");
  await update("member");
  await until("the page", async () => (await rig.host.fetch(8020).catch(() => "")) === "2");
  expect(await podman("inspect -f {{.Pod}} member")).toBe(pod);
  expect([await rig.page("sidecar"), (await rig.inspect("sidecar")).State.StartedAt]).toEqual(["2", sidecar]);
});

test.concurrent("a container that requires it, or shares its host name, moves with it", async () => {
  await rig.run("needed", one, "--hostname shared");
  await rig.run("needed-by", one, "--requires needed");
  await rig.run("needed-uts", one, "--uts container:needed");
  for (const [target, more] of [[two], [one, { restorePrevious: true }]]) {
    await update("needed", target, more);
    expect(await rig.family("needed")).toEqual(["needed running", "needed-by running", "needed-uts running"]);
    expect(await podman("inspect -f {{.Dependencies}} needed-by")).toBe(`[${(await rig.inspect("needed")).Id}]`);
    expect(await rig.exec("needed-uts", "hostname")).toBe("shared");
  }
});

test.concurrent("its health checks and restart policy are kept", async () => {
  const flags = "--health-cmd true --health-interval 7s --health-on-failure restart --health-startup-cmd true";
  await podman(`create --name checked ${flags} --restart on-failure:3 --stop-timeout 4 ${one.image}`);
  const settings = async () => {
    const [{ Config, HostConfig }] = JSON.parse(await podman("container inspect checked"));
    const { Healthcheck, StartupHealthCheck, HealthcheckOnFailureAction, StopTimeout } = Config;
    return [Healthcheck, StartupHealthCheck, HealthcheckOnFailureAction, StopTimeout, HostConfig.RestartPolicy];
  };
  const before = await settings();
  await update("checked");
  expect(await settings()).toEqual(before);
});

test.concurrent("a policy can harden it", async () => {
  await rig.run("soft", one, "--umask 0077 --tmpfs /www");
  const hardening = { noNewPrivileges: true, dropCapabilities: ["CHOWN"], user: "", readOnlyRoot: true };
  await update("soft", two, { hardening });
  const { process, root } = await runtimeConfig("soft");
  expect([process.noNewPrivileges, root.readonly, process.user.umask]).toEqual([true, true, 0o77]);
  expect(process.capabilities.bounding).not.toContain("CAP_CHOWN");
});

test.concurrent("a setting that cannot be given again is refused by name, before anything stops", async () => {
  const id = await rig.run("odd", one, "--security-opt proc-opts=hidepid=2");
  const { StartedAt } = (await rig.inspect("odd")).State;
  const refused = { outcome: "skipped", reason: "SettingsNotKept", error: expect.stringContaining("/proc") };
  expect(await agent.update("odd", two)).toMatchObject(refused);
  expect(await rig.inspect("odd")).toMatchObject({ Id: id, State: { StartedAt } });
  expect(await rig.family("odd")).toEqual(["odd running"]);
});

test.concurrent("so is a secret that has been removed", async () => {
  await podman(`secret create brief ${rig.lab.folder}/shared/pw`);
  await rig.run("keyless", one, "--secret brief,type=env");
  await podman("secret rm brief");
  expect(await agent.update("keyless", two)).toMatchObject({
    reason: "SecretMissing",
    error: expect.stringContaining("brief"),
  });
  expect(await rig.family("keyless")).toEqual(["keyless running"]);
});
