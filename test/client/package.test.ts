/** The package as another project gets it: compiled, and found by its name. */
import { copyFile, mkdir, symlink, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { apiVersion, ContainerUpdate, Host } from "../../src/api/index.js";
import { run, startDaemon } from "../lab/processes.js";
import { startServer, type TestServer } from "../server/index.js";

let server: TestServer;
beforeAll(async () => {
  server = await startServer();
});
afterAll(() => server?.stop());

async function compile(folder: string, rootDir: string, file: string, outDir: string) {
  const compilerOptions = { rootDir, outDir, typeRoots: [resolve("node_modules/@types")] };
  const config = { extends: resolve("tsconfig.json"), compilerOptions, include: [], files: [join(rootDir, file)] };
  await writeFile(join(folder, "tsconfig.json"), JSON.stringify(config));
  await run(resolve("node_modules/.bin/tsc"), ["-p", folder]).catch(({ stdout }) => expect.unreachable(stdout));
}

test("the example controller compiles against the package, and pauses a host that keeps failing", async () => {
  const project = join(server.folder, "project");
  const installed = join(project, "node_modules/sentinel");
  await mkdir(installed, { recursive: true });
  await copyFile("package.json", join(installed, "package.json"));
  await symlink(resolve("node_modules"), join(installed, "node_modules"));
  await compile(project, resolve("src"), "client/package.ts", join(installed, "dist"));
  await copyFile("examples/pause-on-failure.ts", join(project, "main.mts"));
  await compile(project, project, "main.mts", project);

  const { objects } = server.services;
  const history = {
    failing: ["Succeeded", "Failed", "RolledBack"],
    recovered: ["Failed", "Failed", "Failed", "Succeeded"],
  };
  const record = (host, phase, index) =>
    objects.transact((transaction) => {
      const spec = { host, container: "web", image: "127.0.0.1:1/web:2", digest: `sha256:${"a".repeat(64)}` };
      const name = `${host}-${index}`;
      transaction.create(ContainerUpdate, { apiVersion, kind: "ContainerUpdate", metadata: { name }, spec });
      transaction.setStatus(ContainerUpdate, name, { phase, finishedAt: new Date().toISOString() });
    });
  for (const [host, phases] of Object.entries(history)) {
    await objects.create(Host, { metadata: { name: host } });
    for (const [index, phase] of phases.entries()) await record(host, phase, index);
  }
  const controller = startDaemon("env", [
    `SENTINEL_KUBECONFIG=${server.kubeconfig}`,
    process.execPath,
    join(project, "main.mjs"),
  ]);
  try {
    await record("failing", "Failed", 3);
    await controller.waitForOutput(/paused failing/);
    expect((await objects.list(Host)).items.map(({ spec }) => spec.state)).toEqual(["Paused", "Active"]);
  } finally {
    await controller.stop();
  }
});
