/** The package as a user installs it, far from the checkout and its node_modules. */
import { existsSync } from "node:fs";
import { mkdir, rm, symlink } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type Lab, type LabEngine, startLab } from "../../lab/index.js";
import { run, startDaemon } from "../../lab/processes.js";
import { allocateServer } from "../../server/index.js";
import { copyCheckout, loadDashboard, npm, root } from "./checkout.js";

const timeout = 1_800_000;
let lab: Lab;
let engine: LabEngine;
let source: string;

beforeAll(async () => {
  lab = await startLab();
  [engine, source] = await Promise.all([lab.addEngine("one"), copyCheckout(join(lab.folder, "source"))]);
  const git = (...args: string[]) =>
    run("git", ["-C", source, "-c", "user.name=test", "-c", "user.email=test@example.com", ...args]);
  await git("init", "-q");
  await git("add", ".");
  await git("commit", "-qm", "All");
});
afterAll(() => lab?.stop());

async function updatesAndServes(name: string, bin: string) {
  const { image } = await lab.registry.publish(name, "1.0.0");
  await engine.cli("run", "-d", "--init", "--name", name, "-l", "sentinel.policy=auto", "-p", "8080:80", image);
  await lab.registry.publish(name, "1.0.0", { page: "second" });
  const place = allocateServer(join(lab.folder, `${name}-data`));
  const own = { SENTINEL_LOCAL_AGENT: "true", SENTINEL_DOCKER_SOCK: engine.socket, SENTINEL_GRACE_PERIOD: "1s" };
  const env = { ...place.env, ...own, XDG_CONFIG_HOME: lab.folder };
  const variables = Object.entries(env).map((pair) => pair.join("="));
  const server = startDaemon("env", ["-C", "/", ...variables, join(bin, "sentinel")]);
  try {
    await server.waitForOutput(/Sentinel is ready/);
    const ctl = (...args: string[]) => run("env", ["-C", "/", join(bin, "sentinelctl"), ...args], env);
    expect(await ctl("apply", "-f", join(root, "manifests/policy-minimal.yaml"))).toContain("created");
    await expect.poll(() => ctl("get", "containerupdates"), { interval: 500 }).toContain("Succeeded");
    expect(await engine.fetch(8080)).toBe("second");
    const files = await loadDashboard(async (path) => (await fetch(place.url + path)).text());
    expect(files).toContainEqual(expect.stringMatching(/\.js$/));
    expect(await run(join(bin, "sentinel"), ["doctor"], env)).toContain("the server is running");
  } finally {
    // Its Redis is in a process group of its own, and only the server stops that.
    process.kill(server.pid);
    await server.exited;
    await server.stop();
    await engine.cli("rm", "-f", name);
  }
}

test(
  "from npm pack, which builds although installing in the checkout does not",
  async () => {
    await symlink(join(root, "node_modules"), join(source, "node_modules"));
    await npm(source, "run", "prepare");
    expect(existsSync(join(source, "dist"))).toBe(false);
    const tarball = join(lab.folder, await npm(source, "pack", "--silent", "--pack-destination", lab.folder));
    await rm(join(source, "node_modules"));
    const prefix = join(lab.folder, "global");
    await npm(lab.folder, "install", "--global", "--prefix", prefix, tarball);
    await updatesAndServes("packed", join(prefix, "bin"));
  },
  timeout,
);

test(
  "from a Git URL",
  async () => {
    const project = join(lab.folder, "project");
    await mkdir(project);
    await npm(project, "init", "-y");
    await npm(project, "install", `git+file://${source}`);
    await updatesAndServes("cloned", join(project, "node_modules/.bin"));
  },
  timeout,
);
