import { afterAll, beforeAll, expect, test } from "vitest";
import { Rollout } from "../../src/api/index.js";
import { type Registry, startRegistry } from "../lab/index.js";
import { until } from "../lab/processes.js";
import { connectHost, containerInfo } from "../server/agents.js";
import { parseTable, policy, sharedServer } from "./harness.js";

const cli = sharedServer();
const stops: (() => unknown)[] = [];
let registry: Registry;

beforeAll(async () => {
  registry = await startRegistry();
  stops.push(registry.stop);
});
afterAll(() => Promise.all(stops.map((stop) => stop())));

/** Hosts APP-1 and so on, each running APP at 1.0.0, and the Rollout of 1.0.1. The test gives the agents' answers. */
async function fleet(app: string, size: number, mode = "manual") {
  const old = await registry.publish(app, "1.0.0");
  const next = await registry.publish(app, "1.0.1");
  const pinned = (digest) => `${registry.host}/${app}@${digest}`;
  const running = (image, digest, rest = {}) => containerInfo(app, { image, imageDigest: pinned(digest), ...rest });
  await cli.ok("apply -f -", policy(app, `mode: ${mode}\ncontainerSelector: {names: [${app}]}`));
  const hosts = [];
  for (let number = 1; number <= size; number++) {
    const host = await connectHost(cli.server, `${app}-${number}`, [running(old.image, old.digest)]);
    hosts.push(host);
    stops.push(host.close);
  }
  const { metadata } = await until("a Rollout", async () => {
    const { items } = await cli.server.client.list(Rollout, { fieldSelector: `spec.policy=${app}` });
    return items.find(({ status }) => status.total === size);
  });
  const answered = new Set();
  const isNew = ({ requestId, payload }) => payload?.$case === "updateContainer" && !answered.has(requestId);
  /** Answers the next request to any of the hosts. */
  async function answer(result = { outcome: "success" }) {
    const host = await until("a request", () => hosts.find(({ received }) => received.some(isNew)));
    const { requestId, payload } = host.received.find(isNew);
    answered.add(requestId);
    if (result.outcome === "success") {
      const { targetImage, targetDigest, restorePrevious } = payload.value;
      const previous = restorePrevious ? {} : { previousImage: old.image, previousDigest: old.digest };
      host.containers[0] = running(targetImage, targetDigest, previous);
      host.send({ $case: "containerList", value: { containers: host.containers } });
    }
    host.send({ $case: "updateResult", value: { requestId, containerName: app, ...result } });
    /** Reports on its probation. */
    return (report) =>
      host.send({
        $case: "updateResult",
        value: { requestId: requestId + report.outcome, follows: requestId, ...report },
      });
  }
  return { name: metadata.name, old, next, answer };
}

const crash = { outcome: "rollback", reason: "Exited", error: "It exited with 1.", logs: "fatal\x1b[2J\nbye" };
const lastLine = (text) => text.trimEnd().split("\n").at(-1);

test("approve --watch shows each host in turn, and undo rolls them back", async () => {
  const { name, old, next, answer } = await fleet("good", 2);
  const waiting = await cli.run(`rollout status ${name} --watch=false`);
  expect([waiting.code, waiting.stderr]).toEqual([2, expect.stringContaining("AwaitingApproval (0 of 2 updated)")]);
  expect((await cli.run("approve good-1/good")).stderr).toContain(`name the rollout: ${name}`);

  const approval = cli.start(`approve rollout.sentinel.dev/${name} --watch`);
  await approval.waitForOutput(/good-1\/good: Update to .* Running/);
  await answer();
  await approval.waitForOutput(/1 of 2 updated/);
  await answer();
  const { code, stdout } = await approval.ended;
  expect(stdout).toContain(`good-2/good: Update to ${next.image} Succeeded`);
  expect([code, lastLine(stdout)]).toEqual([0, "Succeeded (2 of 2 updated). 2 containers updated."]);

  const undo = cli.start(`rollout undo ${name} -w`);
  await answer();
  await answer();
  expect(await undo.ended).toMatchObject({ code: 0, stdout: expect.stringMatching(/^RolledBack/m) });
  expect((await cli.run(`rollout status ${name}`)).code).toBe(1);

  expect(parseTable(await cli.ok("history good-1/good")).map((row) => row.slice(1))).toEqual([
    ["HOST", "CONTAINER", "ACTION", "FROM", "TO", "RESULT", "REASON", "BY"],
    ["good-1", "good", "Rollback", next.image, old.image, "Succeeded", "<none>", "local-admin"],
    ["good-1", "good", "Update", old.image, next.image, "Succeeded", "<none>", "local-admin"],
  ]);
  expect((await cli.run(`history --rollout ${name} --limit 1`)).stderr).toContain("newest 1 of 4");
  expect(await cli.ok("history good-1 --since 1ms")).toBe("");
});

test("rollout status exits with 1 when it halts, and retry is not fooled by the old phase", async () => {
  const { name, answer } = await fleet("bad", 1, "auto");
  const status = cli.start(`rollout status ${name}`);
  await answer(crash);
  const { code, stdout } = await status.ended;
  expect([code, lastLine(stdout)]).toEqual([1, expect.stringMatching(/^Halted \(0 of 1 updated, 1 failed\).*exited/)]);
  expect(JSON.parse(await cli.ok("history --failed -o json")).items).toMatchObject([{ spec: { host: "bad-1" } }]);

  const retry = cli.start(`rollout retry ${name} --watch`);
  await answer();
  expect((await retry.ended).code).toBe(0);
});

test("pause holds an approved rollout until resume, and --timeout exits with 2", async () => {
  const { name, answer } = await fleet("held", 1);
  await cli.ok(`rollout pause ${name}`);
  expect(await cli.ok("approve held-1/held")).toBe(`rollout.sentinel.dev/${name} approved\n`);
  const status = cli.start(`rollout status ${name}`);
  await status.waitForOutput(/^Paused .*local-admin paused it/m);
  expect((await cli.run(`rollout status ${name} --timeout 50ms`)).code).toBe(2);
  await cli.ok(`rollout resume ${name}`);
  await answer();
  expect((await status.ended).code).toBe(0);
});

test.each([
  ["reject", "Rejected"],
  ["ignore", "Ignored"],
])("%s is recorded with who did it", async (verb, verdict) => {
  const { name } = await fleet(verb, 1);
  await cli.ok(`${verb} ${name}`);
  const status = await cli.run(`rollout status ${name}`);
  expect(status).toMatchObject({ code: 1, stdout: expect.stringContaining(`${verdict} by local-admin`) });
});

test("update and rollback follow one container, and a failure shows its logs", async () => {
  const { old, next, answer } = await fleet("solo", 1);
  const failing = cli.start("update solo-1/solo");
  await answer(crash);
  const { code, stderr } = await failing.ended;
  expect([code, lastLine(stderr)]).toEqual([1, expect.stringContaining("RolledBack (Exited). It exited with 1.")]);
  expect(stderr).toContain("  | fatal\\u001b[2J\n  | bye");

  for (const [verb, message] of [
    ["update", `was updated to ${next.image}`],
    ["rollback", `was rolled back to ${old.image}`],
  ]) {
    const command = cli.start(`${verb} solo-1/solo`);
    await answer();
    expect(await command.ended).toMatchObject({ code: 0, stdout: expect.stringContaining(message) });
  }
});

const onProbation = { outcome: "success", probation: { seconds: 300, nanos: 0 } };

test("a probation shows in rollout status, history, plan, get and describe", async () => {
  const { name, answer } = await fleet("late", 1, "auto");
  const status = cli.start(`rollout status ${name}`);
  const report = await answer(onProbation);
  await status.waitForOutput(/Progressing \(1 of 1 updated, 1 on probation\)/);
  expect(await cli.ok("history late-1")).toContain("OnProbation");
  await expect.poll(() => cli.ok("plan late-1")).toMatch(/Watch +in \d/);
  expect(await cli.ok("get containerupdate late-1.late.1")).toMatch(/PROBATION.*\n.*Succeeded +Running/);
  expect(await cli.ok("describe containerupdate late-1.late.1")).toMatch(/Probation:\n +Phase: +Running/);

  report({ ...crash, outcome: "rolling-back" });
  const { code, stdout } = await status.ended;
  expect([code, stdout]).toEqual([1, expect.stringMatching(/RollingBack\. It exited with 1\.(.|\n)*Halted/)]);
  expect(await cli.ok("history late-1 --failed")).toContain("RollingBack");
});

test("update reports the probation, and with --wait-probation ends as that does", async () => {
  const quick = await fleet("quick", 1);
  const plain = cli.start("update quick-1/quick");
  await quick.answer(onProbation);
  expect(await plain.ended).toMatchObject({ code: 0, stderr: expect.stringContaining("on probation until") });

  const slow = await fleet("slow", 1);
  const waiting = cli.start("update slow-1/slow --wait-probation");
  const report = await slow.answer(onProbation);
  await expect.poll(() => cli.ok("history slow-1")).toContain("OnProbation");
  report({ ...crash, outcome: "rolling-back" });
  report(crash);
  expect(await waiting.ended).toMatchObject({ code: 1, stderr: expect.stringContaining("RolledBack (Exited)") });
});

test("a container can also be named as get shows it", async () => {
  const { next, answer } = await fleet("listed", 1);
  expect(await cli.ok("get containers -o name --field-selector spec.name=listed")).toContain("/listed-1.listed\n");
  const command = cli.start("update listed-1.listed");
  await answer();
  expect(await command.ended).toMatchObject({ code: 0, stdout: expect.stringContaining(next.image) });
});

test.each([
  ["approve nothing", 'Rollout "nothing" was not found'],
  ["rollout status nothing", 'Rollout "nothing" was not found'],
  ["update nginx", "is not HOST/CONTAINER"],
  ["update nowhere/nginx", 'no container "nginx" on a host "nowhere"'],
  ["plan nowhere", 'Host "nowhere" was not found'],
  ["history --since yesterday", "Write a duration"],
])("%s is refused", async (args, message) => {
  expect(await cli.run(args)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});

test("plan groups the containers with one outcome, and -o wide lists each", async () => {
  const { name } = await fleet("grouped", 3);
  const { stdout, stderr } = await cli.run("plan");
  expect(parseTable(stdout).filter((row) => row[1] === "grouped")).toEqual([
    [
      "3 hosts",
      "grouped",
      expect.stringMatching(/grouped:1\.0\.0$/),
      "1.0.1",
      "AwaitApproval",
      "<none>",
      "manual",
      "3",
    ],
  ]);
  expect((stdout + stderr).split("\n").filter((line) => line.length > 100)).toEqual([]);
  expect(stderr).toContain("-o wide");
  expect((await cli.ok("plan -o wide")).split(`sentinelctl approve ${name}`)).toHaveLength(4);
});

test("plan says what would happen, when, and because of which policy", async () => {
  const { old, next } = await fleet("planned", 1);
  const [heading, row, ...others] = parseTable(await cli.ok("plan planned-1 -o wide"));
  expect(others).toEqual([]);
  expect(Object.fromEntries(heading.map((name, index) => [name, row[index]]))).toMatchObject({
    CONTAINER: "planned",
    IMAGE: old.image,
    TARGET: next.image,
    ACTION: "AwaitApproval",
    SOURCE: expect.stringContaining("planned"),
  });
  await cli.ok(["patch", "policy", "planned", "-p", "spec: {mode: auto, minAge: 48h}"]);
  await expect.poll(() => cli.ok("plan planned-1/planned")).toMatch(/Wait +in (2d|1d23h) /);
  expect(JSON.parse(await cli.ok("plan --host planned-1 -o json")).items).toMatchObject([{ digest: next.digest }]);
});
