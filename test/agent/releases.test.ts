/** Bad releases, and good ones that look bad. Each case ends by asking the service which release it is. */
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { toDuration } from "../../src/proto/index.js";
import { engineKinds } from "../lab/index.js";
import { until } from "../lab/processes.js";
import { type Agent, longGracePeriod, type Rig, reasons, startRig } from "./rig.js";
import {
  deploy,
  execProbe,
  httpProbe,
  idle,
  longProbation,
  onTrigger,
  release,
  type Scenario,
  type Service,
  serve,
  tcpProbe,
} from "./service.js";

vi.setConfig({ maxConcurrency: 4, testTimeout: 300_000 });

const soon = { healthTimeout: toDuration(4000) };
const lateExit = (code: number) => release(serve("2"), onTrigger, `echo giving up; exit ${code}`);
const withReadyPage = (page: string, ...rest: string[]) => release("touch /www/ready", serve(page), ...rest);
const hook = (script: string) => ({ command: ["sh", "-c", script], timeout: undefined });
const check = (command: string, more = {}) => ({ healthCheck: { command, interval: 500, retries: 2, ...more } });
const eatMemory = "head -c 200m /dev/zero | tail";
const smallMemory = "--memory 24m --memory-swap 24m";

/** `everywhere` also runs it on the engines that differ from the default only in their age or their image store. */
type Case = Scenario & { everywhere?: boolean };

const badAtOnce: [string, string, Case][] = [
  ["exits at once", "Crashed", { next: { crash: true }, request: longGracePeriod, everywhere: true }],
  ["exits at once with code 0", "Crashed", { next: release("exit 0"), request: longGracePeriod }],
  [
    "is restarted over and over",
    "Crashed",
    { next: { crash: true }, flags: "--restart always", request: longGracePeriod },
  ],
  ["cannot be started", "StartFailed", { next: { cmd: ["/missing"] } }],
  ["never opens its port", "NotListening", { next: release(idle), request: soon, everywhere: true }],
  ["listens on another port", "NotListening", { next: release("httpd -p 8080", idle), request: soon }],
  ["listens on loopback alone", "NotListening", { next: release("httpd -p 127.0.0.1:80", idle), request: soon }],
  [
    "stops exposing a port that is published",
    "NotListening",
    { next: { ...release(idle), config: { ExposedPorts: {} } }, request: soon },
  ],
  [
    "never opens a port that is only exposed",
    "NotListening",
    { next: release(idle), unpublished: true, request: soon },
  ],
  ["is never healthy", "Unhealthy", { next: check("exit 1"), request: soon }],
  [
    "lacks the page that a probe asks for",
    "ProbeFailed",
    { old: withReadyPage("1", idle), request: { ...soon, probes: [httpProbe("/ready")] } },
  ],
  [
    "lacks the port that a probe asks for",
    "ProbeFailed",
    { old: release("httpd -p 81", serve("1"), idle), request: { ...soon, probes: [tcpProbe(81)] } },
  ],
  [
    "lacks the program that a probe runs",
    "ProbeFailed",
    {
      old: release("ln -s /bin/busybox /tmp/true", serve("1"), idle),
      request: { ...soon, probes: [execProbe("/tmp/true")] },
    },
  ],
];

const badLater: [string, string, Case][] = [
  ["exits", "Crashed", { next: lateExit(1), everywhere: true }],
  ["exits with code 0", "Crashed", { next: lateExit(0) }],
  ["exits as if it had been killed", "Crashed", { next: lateExit(137) }],
  ["exits once and is restarted", "Crashed", { next: lateExit(1), flags: "--restart always", everywhere: true }],
  ["exits with code 0 and is restarted", "Crashed", { next: lateExit(0), flags: "--restart unless-stopped" }],
  [
    "runs out of memory",
    "Crashed",
    { next: release(serve("2"), onTrigger, "exec tail /dev/zero"), flags: smallMemory },
  ],
  ["closes its port", "NotListening", { next: release(serve("2"), onTrigger, "killall httpd", idle) }],
  [
    "turns unhealthy",
    "Unhealthy",
    {
      next: { ...withReadyPage("2", onTrigger, "rm /www/ready", idle), ...check("test -e /www/ready") },
      everywhere: true,
    },
  ],
  [
    "fails an HTTP probe",
    "ProbeFailed",
    {
      old: withReadyPage("1", idle),
      next: withReadyPage("2", onTrigger, "rm /www/ready", idle),
      request: { probes: [httpProbe("/ready")] },
    },
  ],
  [
    "hangs with its port open",
    "ProbeFailed",
    {
      next: release(serve("2"), onTrigger, "killall -STOP httpd", idle),
      request: { probes: [{ ...httpProbe("/"), timeoutSeconds: 2 }] },
    },
  ],
  [
    "fails an exec probe",
    "ProbeFailed",
    {
      old: withReadyPage("1", idle),
      next: withReadyPage("2", onTrigger, "rm /www/ready", idle),
      request: { probes: [execProbe("test", "-e", "/www/ready")] },
    },
  ],
  [
    "exits, and would hang in its pre-update hook",
    "Crashed",
    {
      next: lateExit(1),
      flags: "--restart always",
      request: { preUpdate: hook("grep -q 1 /www/index.html || sleep 999") },
    },
  ],
];

type Action = (rig: Rig, service: Service) => Promise<unknown>;
const cli =
  (...commands: string[]): Action =>
  async (rig, { name }) => {
    for (const command of commands) await rig.host.cli(...command.split(" "), name);
  };
const exitsBadlyOnStop = (page: string) => release("trap 'exit 3' TERM", serve(page), idle);

/** `act` is done during the probation. `warning` is all that the update may warn of. */
const good: [string, Case & { act?: Action; warning?: string }][] = [
  ["opens its port late", { next: { startDelay: 3 } }],
  ["is unhealthy while it starts", { next: { startDelay: 3, healthCheck: true } }],
  ["is first checked after the timeout", { next: check("true", { interval: 7000 }), request: soon }],
  [
    "has a start period beyond the timeout",
    { next: { startDelay: 7, ...check("test -e /www/index.html", { startPeriod: 60_000 }) }, request: soon },
  ],
  [
    "fails a health check that failed before",
    {
      flags: "--health-cmd false --health-interval 1s --health-retries 1",
      warning: "AlreadyUnhealthy",
      everywhere: true,
    },
  ],
  ["fails a probe that failed before", { request: { probes: [httpProbe("/absent")] }, warning: "AlreadyUnhealthy" }],
  [
    "passes its probes, one of them by a redirect",
    {
      old: release("mkdir /www/folder", serve("1"), idle),
      next: release("mkdir /www/folder", serve("2"), idle),
      request: { probes: [httpProbe("/folder"), tcpProbe(80), execProbe("true")] },
    },
  ],
  [
    "has dropped a port that was only exposed",
    { old: { ...release("httpd -p 81", serve("1"), idle), config: { ExposedPorts: { "80/tcp": {}, "81/tcp": {} } } } },
  ],
  ["leaves closed a port that was closed before", { flags: "--expose 82" }],
  [
    "closes a port that the policy does not ask for",
    { old: release("httpd -p 81", serve("1"), idle), flags: "--expose 81", request: { ignorePorts: true } },
  ],
  ["is restarted by a user", { flags: "--restart always", act: cli("restart"), everywhere: true }],
  ["is stopped and started by a user", { next: exitsBadlyOnStop("2"), act: cli("stop", "start"), everywhere: true }],
  ["is killed and started by a user", { act: cli("kill", "start") }],
  ["is paused by a user", { next: { healthCheck: true }, act: cli("pause", "unpause") }],
  [
    "closes its port long before a user's stop ends it",
    {
      next: release("trap 'killall httpd; sleep 12; exit 1' TERM", serve("2"), idle),
      act: cli("stop -t 60", "start"),
    },
  ],
];

describe.each(engineKinds)("on %s", (kind) => {
  let rig: Rig;
  let agent: Agent;
  const forThisEngine = <Row extends [string, ...unknown[]]>(rows: Row[]) =>
    rows.filter((row) => ["docker", "podman"].includes(kind) || (row.at(-1) as Case).everywhere);

  beforeAll(async () => {
    rig = await startRig(kind);
    agent = await rig.open();
  });
  afterAll(() => rig?.stop());

  /** So that the engine has less to do for the cases that are left. */
  const remove = ({ name }: Service) => rig.host.docker.getContainer(name).remove({ force: true });

  test.concurrent.each(forThisEngine(badAtOnce))("a release that %s is rolled back", async (_, reason, scenario) => {
    const service = await deploy(rig, scenario);
    const result = await service.update(agent);
    expect(result, result.error).toMatchObject({ outcome: "rollback", reason });
    await service.expectServing("1");
    await remove(service);
  });

  const workerOutOfMemory: [string, string, Case] = [
    "loses a worker for lack of memory",
    "Crashed",
    { next: release(serve("2"), onTrigger, eatMemory, idle), flags: smallMemory },
  ];
  const later = forThisEngine(kind === "docker" ? [...badLater, workerOutOfMemory] : badLater);
  test.concurrent.each(later)("a release that passes and then %s is rolled back", async (_, reason, scenario) => {
    const service = await deploy(rig, { ...scenario, request: { ...longProbation, ...scenario.request } });
    const result = await service.update(agent);
    expect(result, result.error).toMatchObject({ outcome: "success", probation: longProbation.probation });
    await service.serves("2");
    await service.trigger();
    const final = await service.probationResult(agent);
    expect(final, final.error).toMatchObject({ outcome: "rollback", reason });
    await service.expectServing("1");
    await remove(service);
  });

  test.concurrent.each(forThisEngine(good))("a release that %s stays", async (_, { act, warning, ...scenario }) => {
    const service = await deploy(rig, {
      ...scenario,
      request: { probation: toDuration(act ? 6000 : 1000), ...scenario.request },
    });
    if (scenario.flags?.includes("--health-cmd")) {
      await until("the old one to be unhealthy", async () => {
        if (kind === "podman") await rig.host.cli("healthcheck", "run", service.name).catch(() => undefined);
        return (await rig.inspect(service.name)).State.Health?.Status === "unhealthy";
      });
    }
    const result = await service.update(agent);
    expect(result, result.error).toMatchObject({ outcome: "success" });
    const aboutHealth = reasons(result.warnings).filter((reason) => /Unhealthy|Verified|Ports/.test(reason));
    expect(aboutHealth).toEqual(warning ? [warning] : []);
    await act?.(rig, service);
    const final = await service.probationResult(agent);
    expect(final.outcome, final.error).toBe("passed");
    await service.expectServing("2");
    await remove(service);
  });
});
