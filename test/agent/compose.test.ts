import { mkdir, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { engineKinds, type ImageOptions, nativeArchitecture } from "../lab/index.js";
import { until } from "../lab/processes.js";
import { compose5 } from "../lab/programs.js";
import { type Agent, longGracePeriod, type Rig, reasons, startRig } from "./rig.js";

vi.setConfig({ maxConcurrency: 3, testTimeout: 300_000 });

const password = "correct horse battery";
const copied = {
  service: {
    configs: ["plain", { source: "owned", target: "/etc/deep/app.conf", uid: "5", gid: "6", mode: 0o440 }],
    secrets: ["pw", { source: "pw", target: "/tmp/pw", mode: 0o400 }],
  },
  top: { configs: { plain: { content: "one" }, owned: { environment: "PW" } }, secrets: { pw: { environment: "PW" } } },
};
const listing = "for f in /plain /etc/deep/app.conf /run/secrets/pw /tmp/pw; do stat -c '%n %u:%g %a' $f; cat $f; done";

describe.each(engineKinds)("on %s", (kind) => {
  let rig: Rig;
  let agent: Agent;

  beforeAll(async () => {
    rig = await startRig(kind);
    agent = await rig.open();
  });
  afterAll(() => rig?.stop());

  /** Brings up a project with one service, whose container is NAME-app-1. */
  async function project(
    name: string,
    { service = {}, top = {}, files = {}, image = {}, program = ["docker", "compose"] },
  ) {
    const release = (page: string, more: ImageOptions = {}) => rig.publish(name, "stable", { page, ...image, ...more });
    const one = await release("1");
    const folder = rig.newFolder();
    const file = join(folder, "compose.yaml");
    await mkdir(folder);
    await writeFile(
      file,
      JSON.stringify({ services: { app: { image: one.image, network_mode: "bridge", ...service } }, ...top }),
    );
    for (const [other, content] of Object.entries<string>(files)) await writeFile(join(folder, other), content);
    const up = () => rig.host.client([...program, "-p", name, "-f", file, "up", "-d"], { PW: password });
    await up();
    const container = `${name}-app-1`;
    await rig.page(container);
    return { one, release, up, file, container };
  }

  test.concurrent.each(["here", "elsewhere"])(
    "copied files come through two updates and a rollback, with the Compose file %s",
    async (where) => {
      const { release, file, container } = await project(where, copied);
      if (where === "elsewhere") await rm(file);
      const before = await rig.exec(container, listing);
      expect(before).toContain(password);
      await rig.exec(container, "echo own > /tmp/own; echo old > /tmp/unpacked; touch -d 2020-01-01 /tmp/unpacked");
      const two = await release("2");
      for (const [target, page, more] of [
        [two, "2"],
        [await release("3"), "3"],
        [two, "2", { restorePrevious: true }],
      ]) {
        const result = await agent.update(container, target, more);
        expect(result, result.error).toMatchObject({ outcome: "success" });
        expect(reasons(result.warnings).includes("ComposeFileUnreadable")).toBe(where === "elsewhere");
        expect([await rig.page(container), await rig.exec(container, listing)]).toEqual([page, before]);
        expect(await rig.exec(container, "ls /tmp")).toBe("pw");
      }
    },
  );

  test.concurrent("they are found among many files of the program's own, without the Compose file", async () => {
    const { release, file, container } = await project("crowded", copied);
    await rm(file);
    const before = await rig.exec(container, listing);
    await rig.exec(
      container,
      "mkdir /cache; cd /cache; for n in $(seq 120); do echo > $n; done; touch -d 2020-01-01 1?*",
    );
    expect(await agent.update(container, await release("2"))).toMatchObject({ outcome: "success" });
    expect(await rig.exec(container, `${listing}; test ! -e /cache`)).toBe(before);
  });

  test.concurrent("an original that is pruned during the update is made again with them", async () => {
    const { release, container } = await project("pruned", copied);
    const before = await rig.exec(container, listing);
    const { Id } = await rig.inspect(container);
    const result = agent.update(container, await release("2"), longGracePeriod);
    await until("the page", async () => (await rig.exec(container, "cat /www/index.html").catch(() => "")) === "2");
    await rig.host.cli("rm", Id);
    await rig.exec(container, "kill 1").catch(() => undefined);
    expect(await result).toMatchObject({ outcome: "rollback" });
    expect([await rig.page(container), await rig.exec(container, listing)]).toEqual(["1", before]);
  });

  test("their contents are in nothing that the agent stores or reports", async () => {
    const files = (await readdir(agent.folder, { recursive: true, withFileTypes: true })).filter((file) =>
      file.isFile(),
    );
    const stored = (await Promise.all(files.map((file) => readFile(join(file.parentPath, file.name), "utf8")))).join();
    expect(stored).toContain("/run/secrets/pw");
    expect(stored + JSON.stringify([agent.engine.results(), agent.engine.snapshot()])).not.toContain(password);
  });

  const hook = [{ command: "touch /tmp/ready" }];
  test.concurrent.each([
    ["post_start", "started", { service: { post_start: hook } }],
    [
      "pre_stop",
      "extended",
      {
        service: { extends: { file: "base.yaml", service: "base" } },
        files: { "base.yaml": "x-hooks: &hooks\n  pre_stop: [{command: sync}]\nservices:\n  base:\n    <<: *hooks\n" },
      },
    ],
  ])("a service with %s is refused by name (%s)", async (name, label, options) => {
    const { release, container } = await project(label, options);
    const result = await agent.update(container, await release("2"));
    expect(result).toMatchObject({ outcome: "skipped", reason: "ComposeHook", error: expect.stringContaining(name) });
    expect(await rig.page(container)).toBe("1");
  });

  const own = `linux/${nativeArchitecture}`;
  for (const [version, program] of [
    ["2", ["docker", "compose"]],
    ["5", [compose5]],
  ]) {
    test.skipIf(!program[0]).concurrent(`after an update, up with Compose ${version} changes nothing`, async () => {
      const { release, up, container } = await project(`same${version}`, { program });
      // From an image of one platform to an index, to another index, and back to that.
      const two = await release("2", { platforms: ["linux/s390x", own] });
      const three = await release("3", { platforms: [own, "linux/s390x"] });
      for (const [target, page, more] of [
        [two, "2"],
        [three, "3"],
        [two, "2", { restorePrevious: true }],
      ]) {
        expect(await agent.update(container, target, more)).toMatchObject({ outcome: "success" });
        const { Id } = await rig.inspect(container);
        await up();
        expect([(await rig.inspect(container)).Id, await rig.page(container)]).toEqual([Id, page]);
      }
    });
  }
});
