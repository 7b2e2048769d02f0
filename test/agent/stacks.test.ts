import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { chmod, chown, mkdir, readFile, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import { DataOptions, toDuration } from "../../src/proto/index.js";
import { run, until } from "../lab/processes.js";
import { type Agent, longGracePeriod, type RequestOptions, type Rig, reasons, requestFor, startRig } from "./rig.js";
import { type Release, rolledBack, type Shop, settled, startShop } from "./shop.js";

vi.setConfig({ testTimeout: 180_000 });

const data = (more = {}) => ({ data: DataOptions.create({ exclude: ["/log"], ...more }) });

function stackRequest(shop: Shop, release: Release, options: RequestOptions = {}) {
  const { writeBack } = options;
  const members = (["worker", "migrate"] as const).map((key) =>
    requestFor(shop.containerOf(key), release[key], { writeBack }),
  );
  return requestFor(shop.containerOf("app"), release.app, { members, ...options });
}

function update(agent: Agent, shop: Shop, release: Release, options?: RequestOptions) {
  const id = randomUUID();
  agent.engine.update(id, stackRequest(shop, release, options));
  return agent.result(id);
}

let rig: Rig;

describe("a stack", () => {
  beforeAll(async () => {
    rig = await startRig();
  });
  afterEach(() => rig.clear());
  afterAll(() => rig?.stop());
  const setUp = async () => ({ shop: await startShop(rig.lab, rig.host), agent: await rig.open() });

  test("stops nothing unless every image can be pulled", async () => {
    const { shop, agent } = await setUp();
    const [release, ids] = [await shop.publish("1.0.1"), await shop.ids()];
    const result = await update(agent, shop, {
      ...release,
      worker: { ...release.worker, digest: `sha256:${"0".repeat(64)}` },
    });
    expect(result).toMatchObject({ outcome: "failed", reason: "PullFailed" });
    expect([await shop.ids(), await shop.starts()]).toEqual([ids, [""]]);
  });

  test("runs a job again that the replaced app waits for, though the job has no new image", async () => {
    const { shop, agent } = await setUp();
    const result = await agent.update(shop.containerOf("app"), (await shop.publish("1.0.1")).app);
    expect(result.outcome, result.error).toBe("success");
    expect(await shop.starts()).toEqual(["migrate 1.0.0", "app 1.0.1"]);
  });

  test("gets its database back after a migration that fails halfway, and keeps what that left", async () => {
    const { shop, agent } = await setUp();
    const before = await shop.data();
    const result = await update(agent, shop, await shop.publish("1.0.1", "migration fails halfway"), data());
    expect(result).toMatchObject({
      outcome: "rollback",
      reason: "JobFailed",
      logs: expect.stringContaining("no such table: missing"),
    });
    expect([await shop.pages(), await shop.data(), await shop.states()]).toEqual([["1.0.0", "1.0.0"], before, settled]);
    expect(await shop.starts()).not.toContain("app 1.0.1");

    const [aside, ...others] = await agent.engine.listSnapshots("");
    expect([aside.type, others]).toEqual(["FailedRelease", []]);
    const file = (await rig.host.onMachine("find", aside.path, "-name", "shop.db")).trim();
    expect(await run("sqlite3", [file, "select count(*) from orders; select max(name) from versions"])).toBe(
      "0\n1.0.1",
    );
    expect(await agent.engine.listSnapshots(aside.id)).toEqual([]);
  });

  test("without a snapshot, that migration leaves its damage", async () => {
    const { shop, agent } = await setUp();
    await update(agent, shop, await shop.publish("1.0.1", "migration fails halfway"));
    expect([await shop.pages(), await shop.sql("select count(*) from orders")]).toEqual([["1.0.0", "1.0.0"], "0"]);
  });

  test.each([
    ["Never", "first\nlater"],
    ["OnFailure", "first\nlater"],
    ["Always", "first"],
  ])("goes back whole when a member fails its probation, with restoreOnRollback %s", async (restore, orders) => {
    const { shop, agent } = await setUp();
    const options = { ...data({ restore }), probation: toDuration(600_000), writeBack: true };
    const [release, env] = [await shop.publish("1.0.1", "worker crashes on demand"), await shop.env()];
    const result = await update(agent, shop, release, options);
    expect(result.outcome, result.error).toBe("success");
    await shop.sql("insert into orders(item) values('later')");
    await shop.crashWorker();
    const verdict = await until(
      "the rollback",
      () => agent.engine.results().find(({ follows, outcome }) => follows && outcome !== "rolling-back"),
      30_000,
    );
    expect(verdict.outcome, verdict.error).toBe("rollback");
    expect([await shop.pages(), await shop.states(), await shop.env()]).toEqual([["1.0.0", "1.0.0"], rolledBack, env]);
    expect(await shop.sql("select item from orders")).toBe(orders);
  });

  test("is refused before anything stops if its data is too large, or has a writer outside", async () => {
    const { shop, agent } = await setUp();
    const [release, ids] = [await shop.publish("1.0.1"), await shop.ids()];
    expect(await update(agent, shop, release, data({ maxSize: 1024 }))).toMatchObject({
      outcome: "skipped",
      reason: "SnapshotTooLarge",
      error: expect.stringMatching(/over the data.maxSize of 1.0 KiB. Raise that/),
    });
    await rig.run("outsider", await rig.publish("outsider", "1"), `-v ${shop.name}_data:/theirs`);
    await agent.fresh("outsider");
    expect(await update(agent, shop, release, data())).toMatchObject({
      outcome: "skipped",
      reason: "DataShared",
      error: expect.stringContaining(`outsider also writes to the volume ${shop.name}_data`),
    });
    expect([await shop.ids(), await shop.starts(), await agent.engine.listSnapshots("")]).toEqual([ids, [""], []]);
  });

  test("is refused by name if a service that stays shares the tag's variable", async () => {
    const { shop, agent } = await setUp();
    const env = await shop.env();
    const result = await agent.update(shop.containerOf("app"), (await shop.publish("1.0.1")).app, { writeBack: true });
    expect(result).toMatchObject({
      outcome: "skipped",
      reason: "WriteBackRefused",
      error: expect.stringMatching(/TAG is shared with the service (migrate|worker)/),
    });
    expect([await shop.env(), await shop.starts()]).toEqual([env, [""]]);
  });

  test("edits files that Compose read in a container only if that container has the engine's socket", async () => {
    const [one, two, folder] = [await rig.publish("site", "1"), await rig.publish("site", "2"), rig.newFolder()];
    const file = join(folder, "compose.yaml");
    await mkdir(folder);
    await writeFile(file, `services:\n  web:\n    image: ${one.image}\n`);
    const labels = {
      project: "site",
      service: "web",
      "project.working_dir": "/stacks",
      "project.config_files": "/stacks/compose.yaml",
    };
    await rig.run(
      "web",
      one,
      Object.entries(labels)
        .map(([key, value]) => `-l com.docker.compose.${key}=${value}`)
        .join(" "),
    );
    await rig.run("unrelated", one, `-v ${folder}:/stacks`);
    const agent = await rig.open();
    expect((await agent.update("web", two, { writeBack: true })).reason).toBe("WriteBackRefused");
    await rig.run("portainer", one, `-v ${folder}:/stacks -v ${rig.host.socket}:/var/run/docker.sock`);
    await agent.fresh("portainer");
    expect((await agent.update("web", two, { writeBack: true })).outcome).toBe("success");
    expect(await readFile(file, "utf8")).toContain(two.image);
  });

  test("keeps the owner and mode of the file that it edits, and refuses one that is not in UTF-8", async () => {
    const { shop, agent } = await setUp();
    const [file, release] = [join(shop.folder, ".env"), await shop.publish("1.0.1")];
    const latin1 = Buffer.from("# Caf\xe9\nTAG=1.0.0\n", "latin1");
    await writeFile(file, latin1);
    await chown(file, 1234, 5678);
    await chmod(file, 0o640);
    expect((await update(agent, shop, release, { writeBack: true })).error).toContain(`${file} is not in UTF-8`);
    expect([await readFile(file), await shop.starts()]).toEqual([latin1, [""]]);
    await writeFile(file, "# Café\nTAG=1.0.0\n");
    await update(agent, shop, release, { writeBack: true });
    expect([await shop.env(), await stat(file)]).toMatchObject([
      "# Café\nTAG=1.0.1\n",
      { uid: 1234, gid: 5678, mode: 0o100640 },
    ]);
  });

  test.each([
    ...["snapshotting", "switching", "verifying", "retiring", "finishing"].map((step) => [step, undefined] as const),
    ...["verifying", "restoring"].map((step) => [step, "worker crashes"] as const),
  ])("survives the death of its agent at the step %s (flaw: %s)", async (step, flaw) => {
    const [shop, folder] = [await startShop(rig.lab, rig.host), rig.newFolder()];
    const [before, file] = [await shop.data(), await readFile(shop.file, "utf8")];
    const request = stackRequest(shop, await shop.publish("1.0.1", flaw), {
      ...data(),
      writeBack: true,
      ...(flaw && longGracePeriod),
    });
    const args = [
      join(import.meta.dirname, "crashing-agent.ts"),
      rig.host.socket,
      folder,
      step,
      JSON.stringify(request),
    ];
    const [, signal] = await once(spawn(process.execPath, ["--import", "tsx", ...args], { stdio: "inherit" }), "exit");
    expect(signal).toBe("SIGKILL");

    const result = await (await rig.open(undefined, folder)).result("the-update");
    const version = flaw ? "1.0.0" : "1.0.1";
    expect(result.outcome, result.error).toBe(flaw ? "rollback" : "success");
    expect([await shop.pages(), await shop.states()]).toEqual([[version, version], settled]);
    expect([await shop.env(), await readFile(shop.file, "utf8")]).toEqual([`# Ours\r\nTAG='${version}'\r\n`, file]);
    if (flaw) expect(await shop.data()).toBe(before);
    else expect(await shop.sql("select item from orders; select max(name) from versions")).toBe("first\n1.0.1");
  });

  test.each([
    ["Compose's restart: true", ["com.docker.compose.depends_on=backend:service_started:true"], true],
    ["Watchtower's depends-on", ["com.centurylinklabs.watchtower.depends-on=/backend"], true],
    ["a plain depends_on", ["com.docker.compose.depends_on=backend:service_started:false"], false],
  ])("with %s, whether a dependant is restarted follows", async (_what, labels, restarts) => {
    const [one, two] = [await rig.publish("backend", "1"), await rig.publish("backend", "2")];
    const project = (service: string) => `-l com.docker.compose.project=site -l com.docker.compose.service=${service}`;
    await rig.run("backend", one, project("backend"));
    const id = await rig.run("front", await rig.publish("front", "1"), `${project("front")} -l ${labels[0]}`);
    const { StartedAt } = (await rig.inspect("front")).State;
    const result = await (await rig.open()).update("backend", two);
    expect([result.outcome, reasons(result.warnings).includes("NotRestarted")], result.error).toEqual([
      "success",
      false,
    ]);
    const [front, backend] = [await rig.inspect("front"), await rig.inspect("backend")];
    expect([front.Id, await rig.page("front")]).toEqual([id, "1"]);
    if (restarts) expect(Date.parse(front.State.StartedAt)).toBeGreaterThan(Date.parse(backend.State.StartedAt));
    else expect(front.State.StartedAt).toBe(StartedAt);
  });
});
