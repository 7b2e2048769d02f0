import { symlink } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { run } from "../lab/processes.js";
import { connectHost, containerInfo } from "../server/agents.js";
import { policy, sharedServer } from "./harness.js";

const cli = sharedServer();
let host: Awaited<ReturnType<typeof connectHost>>;
let env: NodeJS.ProcessEnv;

beforeAll(async () => {
  host = await connectHost(cli.server, "web-1", [containerInfo("nginx")]);
  // The shells run the program as the build makes it.
  const built = dirname(await cli.file("built/package.json", '{"type": "module"}'));
  await symlink(resolve("node_modules"), join(built, "node_modules"));
  await run(process.execPath, ["--import", "tsx", "scripts/bundle-cli.ts", built]);
  const command = `"${process.execPath}" "${built}/sentinelctl.js"`;
  const program = await cli.file("bin/sentinelctl", `#!/bin/sh\nexec ${command} "$@"\n`, 0o755);
  const { folder, kubeconfig } = cli.server;
  env = { PATH: `${dirname(program)}:${process.env.PATH}`, HOME: folder, SENTINEL_KUBECONFIG: kubeconfig };
});
afterAll(() => host?.close());

test.each([
  ["get -o wide hosts ", ["web-1"]],
  ["describe host/", ["host/web-1"]],
  ["update ", ["web-1/nginx"]],
  ["history --host ", ["web-1"]],
  ["--context ", ["sentinel"]],
  ["--context nowhere get hosts ", []],
])("completes %j", async (line, expected) => {
  const { stdout } = await cli.run(["__complete", "--", ...line.split(" ")]);
  expect(stdout.split("\n").slice(0, -1)).toEqual(expected);
});

test("the built program applies and prints manifests", async () => {
  const file = await cli.file("policy.yaml", policy("built", 'mode: auto\ntag: "1.10"'));
  expect(await run("sentinelctl", ["apply", "-f", file, "-o", "yaml"], env)).toContain('tag: "1.10"');
});

const script = async (shell) => cli.file(`completion.${shell}`, await cli.ok(`completion ${shell}`));

test("bash takes the script", async () => {
  const ask = `COMP_LINE=$line; COMP_POINT=\${#line}; _sentinelctl; echo "\${COMPREPLY[@]}"`;
  const lines = '"sentinelctl get hosts " "sentinelctl get hosts --output=y"';
  expect(await run("bash", ["-c", `. ${await script("bash")}; for line in ${lines}; do ${ask}; done`], env)).toBe(
    "web-1\nyaml",
  );
});

test("fish takes the script", async () => {
  const commands = `source ${await script("fish")}; complete -C "sentinelctl get hosts "`;
  expect(await run("fish", ["--no-config", "-c", commands], env)).toBe("web-1");
});

test("zsh takes the script", async () => {
  // Its completion runs only at a terminal, so this types a line at one, with a tab.
  const typing = [
    "zmodload zsh/zpty; zpty shell zsh -f -i",
    `zpty -w shell 'autoload compinit; compinit -u -D; . ${await script("zsh")}; echo set$((1+1))'`,
    "zpty -r shell seen '*set2*'",
    "zpty -w shell $'sentinelctl get hosts \\t\\C-aecho \\C-e done$((1+1))'",
    "zpty -r shell seen '*done2*'; zpty -d shell; echo $seen",
  ];
  expect(await run("zsh", ["-f", "-c", typing.join("\n")], env)).toContain("sentinelctl get hosts web-1 done2");
});
