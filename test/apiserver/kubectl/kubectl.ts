/** The real kubectl, kept away from the developer's own configuration. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { stringify } from "yaml";
import type { TestServer } from "../../server/index.js";

export interface RunOptions {
  /** Objects for standard input, or text. */
  input?: object | string;
  env?: Record<string, string>;
  kubeconfig?: string;
}

export function kubectlFor(server: TestServer) {
  function start(command: string | string[], { input = "", env, kubeconfig = server.kubeconfig }: RunOptions = {}) {
    const args = typeof command === "string" ? command.split(" ") : command;
    const own = ["--kubeconfig", kubeconfig, "--cache-dir", join(server.folder, "kubectl-cache")];
    const child = spawn("kubectl", [...args, ...own], {
      env: { PATH: process.env.PATH, HOME: server.folder, ...env },
    });
    const output = { out: "", err: "" };
    child.stdout.setEncoding("utf8").on("data", (text) => {
      output.out += text;
    });
    child.stderr.setEncoding("utf8").on("data", (text) => {
      output.err += text;
    });
    const ended = once(child, "close").then(([code]) => ({ code, ...output }));
    // A command that reads no input may have ended already.
    child.stdin.on("error", () => undefined).end(typeof input === "string" ? input : stringify(input));
    return { output, ended, stop: () => child.kill() && ended };
  }
  const attempt = (command: string | string[], options?: RunOptions) => start(command, options).ended;
  return {
    start,
    attempt,
    /** What it printed. Any failure, or any warning, is thrown. */
    async run(command: string | string[], options?: RunOptions) {
      const { code, out, err } = await attempt(command, options);
      if (code !== 0 || err !== "") throw new Error(`kubectl ${command} ended with ${code}: ${err}`);
      return out.trim();
    },
    async kubeconfigWith(token: string) {
      const path = join(server.folder, `${token.slice(-8)}.kubeconfig`);
      await writeFile(path, (await readFile(server.kubeconfig, "utf8")).replace(server.token, token));
      return path;
    },
  };
}

export function manifest(kind: string, name: string, content: object = {}, metadata: object = {}) {
  return { apiVersion: "sentinel.dev/v1", kind, metadata: { name, ...metadata }, ...content };
}

export const policy = (name: string, spec: object, metadata?: object) =>
  manifest("UpdatePolicy", name, { spec: { mode: "manual", ...spec } }, metadata);
