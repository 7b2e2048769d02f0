/** Ports and probes where the agent cannot see a container's processes, and the image has nothing to run. */
import { cp, mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { build } from "esbuild";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { toDuration, UpdateContainerRequest } from "../../src/proto/index.js";
import { run, until } from "../lab/processes.js";
import { startProxy } from "./proxy.js";
import { type RequestOptions, type Rig, reasons, requestFor, startRig } from "./rig.js";
import { deploy, httpProbe, idle, release, type Service, serve, tcpProbe } from "./service.js";

vi.setConfig({ maxConcurrency: 3, testTimeout: 300_000 });

const root = join(import.meta.dirname, "../..");
/** Busybox is all that the image has. Without these links nothing outside knows how to run it. */
const withoutPrograms = (...script: string[]) => ({
  cmd: ["busybox", ...(release("rm -f /bin/cat /bin/sh", ...script, idle).cmd ?? [])],
});
const old = withoutPrograms("touch /www/ready", serve("1"));
const soon: RequestOptions = { healthTimeout: toDuration(8000) };

let rig: Rig;

beforeAll(async () => {
  rig = await startRig();
});
afterAll(() => rig?.stop());

describe("an agent in a container", () => {
  const script = `
    import { pino } from "pino";
    import { openEngine } from "./src/agent/engine.js";
    import { systemClock as clock } from "./src/api/index.js";
    import { UpdateContainerRequest } from "./src/proto/index.js";
    const options = { address: "/docker.sock", folder: "/data", clock, logger: pino({ level: "silent" }) };
    const engine = await openEngine({ ...options, signal: new AbortController().signal });
    engine.onChange(() => engine.results().map((result) => process.stdout.write(JSON.stringify(result), () => process.exit())));
    engine.update("the-update", UpdateContainerRequest.decode(Buffer.from(process.argv[2], "base64")));`;
  let app: string;

  beforeAll(async () => {
    const top = rig.newFolder();
    const libraries = (await run("ldd", [process.execPath])).match(/\/\S+/g) ?? [];
    for (const path of libraries) await cp(path, join(top, path), { dereference: true });
    await cp(process.execPath, join(top, "node"));
    await run("tar", ["-cf", `${top}.tar`, "-C", top, "."]);
    await rig.host.cli("import", "--change", "VOLUME /data", `${top}.tar`, "node-only");
    app = rig.newFolder();
    await mkdir(join(app, "node_modules"), { recursive: true });
    const stdin = { contents: script, resolveDir: root };
    const built = await build({
      stdin,
      write: false,
      bundle: true,
      platform: "node",
      format: "esm",
      packages: "external",
    });
    await writeFile(join(app, "agent.mjs"), built.outputFiles[0].contents);
  }, 200_000);

  async function update({ name, two }: Service, options: RequestOptions) {
    const request = Buffer.from(UpdateContainerRequest.encode(requestFor(name, two, options)).finish()).toString(
      "base64",
    );
    const mounts = [`${app}:/app`, `${root}/node_modules:/app/node_modules:ro`, `${rig.host.socket}:/docker.sock`];
    const flags = ["--rm", "--network", "none", ...mounts.flatMap((mount) => ["-v", mount])];
    return JSON.parse(await rig.host.cli("run", ...flags, "node-only", "/node", "/app/agent.mjs", request));
  }

  test.concurrent.each([
    ["a closed port", withoutPrograms(), {}, "NotListening"],
    ["a failing probe", withoutPrograms(serve("2")), { probes: [httpProbe("/ready")] }, "ProbeFailed"],
  ])("finds %s from a helper container", async (_, next, options, reason) => {
    const service = await deploy(rig, { old, next });
    expect(await update(service, { ...soon, ...options })).toMatchObject({ outcome: "rollback", reason });
    await service.expectServing("1");
  });

  test("passes a good release, and leaves no helper or volume behind", async () => {
    const service = await deploy(rig, { old, next: withoutPrograms(serve("2")) });
    const result = await update(service, { probes: [httpProbe("/"), tcpProbe(80)] });
    expect([result.outcome, reasons(result.warnings)]).toEqual(["success", ["DefaultsChanged"]]);
    await service.expectServing("2");
    expect([await rig.family("sentinel"), await rig.host.cli("volume", "ls", "-q")]).toEqual([[], ""]);
  });
});

describe.concurrent("an agent on another machine", () => {
  const remote = async () => rig.open((await startProxy(rig, () => false, "")).address);

  test("reads the ports with the image's own cat", async () => {
    const service = await deploy(rig, { next: release(idle), request: soon });
    expect(await service.update(await remote())).toMatchObject({ outcome: "rollback", reason: "NotListening" });
    await service.expectServing("1");
  });

  test("says that it could not, where the image has none", async () => {
    const service = await deploy(rig, {
      next: withoutPrograms(serve("2")),
      request: { gracePeriod: toDuration(2000) },
    });
    expect(reasons((await service.update(await remote())).warnings)).toContain("PortsNotChecked");
    await service.expectServing("2");
  });

  test("refuses a probe that it cannot run, before anything stops", async () => {
    const service = await deploy(rig, { request: { probes: [httpProbe("/")] } });
    const result = await service.update(await remote());
    expect(result).toMatchObject({ outcome: "skipped", reason: "ProbeUnavailable" });
    expect(result.error).toMatch(/use an exec probe/);
    expect((await rig.inspect(service.name)).Id).toBe(service.id);
  });
});

describe.concurrent("a probe", () => {
  test("does not reach another program on the host's network", async () => {
    const [one, two] = [
      await rig.publish("hosted", "1", release(idle)),
      await rig.publish("hosted", "2", release(idle)),
    ];
    await rig.run("other", one, "--network host", "httpd", "-f", "-vv", "-p", "8099");
    await rig.run("hosted", one, "--network host");
    const result = await (await rig.open()).update("hosted", two, { probes: [httpProbe("/", { port: 8099 })] });
    expect(result).toMatchObject({ outcome: "skipped", reason: "ProbeUnavailable" });
    await until("the other program", () => rig.host.fetch(8099, "/control").catch(({ stderr }) => /404/.test(stderr)));
    const log = await rig.host.docker.getContainer("other").logs({ stderr: true });
    expect(String(log).match(/url:.*/g)).toEqual(["url:/control"]);
  });
});
