/** Runs sentinelctl in this process, against a real server. */
import { mkdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { startServer, type TestServer } from "../server/index.js";
import { type Args, launch, type RunOptions } from "./launch.js";

export { documents, manifest, policy } from "./manifests.js";
export { parseTable } from "./terminal.js";
export { launch, type RunOptions };

/** One server for the file, and sentinelctl as its admin. */
export function sharedServer() {
  const cli = {
    server: undefined as unknown as TestServer,
    start(args: Args, options: RunOptions = {}) {
      const { kubeconfig, folder } = cli.server;
      const env = { SENTINEL_KUBECONFIG: kubeconfig, XDG_CONFIG_HOME: join(folder, "config"), PATH: process.env.PATH };
      return launch(args, { ...options, env: { ...env, ...options.env } });
    },
    run: (args: Args, options?: RunOptions) => cli.start(args, options).ended,
    /** The output of a command that has to succeed. */
    async ok(args: Args, stdin?: string) {
      const { code, stdout, stderr } = await cli.run(args, { stdin });
      if (code !== 0) throw new Error(`sentinelctl ${args} exited with ${code}:\n${stdout}${stderr}`);
      return stdout;
    },
    async file(name: string, content: string | Buffer, mode?: number) {
      const path = join(cli.server.folder, name);
      await mkdir(dirname(path), { recursive: true });
      await writeFile(path, content, { mode });
      return path;
    },
  };
  beforeAll(async () => {
    cli.server = await startServer();
  });
  afterAll(() => cli.server?.stop());
  return cli;
}
