/** The built programs as separate processes, as a user runs them. Imports no test runner: the demo uses it too. */
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { labEnv, until } from "../lab/processes.js";

/** TEST_DIST names another build, so that several can exist side by side. */
export const dist = process.env.TEST_DIST ?? fileURLToPath(new URL("../../dist", import.meta.url));

export type Program = ReturnType<typeof startSentinel>;

/** In a process group of its own, and sent SIGTERM by the kernel if this process dies. */
export function startSentinel(args: string[], env: NodeJS.ProcessEnv, prefix: string[] = []) {
  const command = ["--pdeathsig", "TERM", ...prefix, process.execPath, `${dist}/bin/sentinel.js`, ...args];
  const child = spawn("setpriv", command, {
    detached: true,
    stdio: ["ignore", "pipe", "pipe"],
    env: { ...labEnv, ...env },
  });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text) => {
      output += text;
      if (process.env.TEST_LOG) process.stderr.write(text);
    });
  }
  let running = true;
  const exited = once(child, "close").then(([code]) => {
    running = false;
    return code as number | null;
  });
  return {
    pid: child.pid ?? -1,
    output: () => output,
    exited,
    waitForOutput: (pattern: RegExp) =>
      until(`sentinel to say ${pattern}`, () => {
        const match = pattern.exec(output);
        if (!match && !running) throw new Error(`sentinel ended before it said ${pattern}:\n${output.slice(-4000)}`);
        return match ?? undefined;
      }),
    stop(signal: NodeJS.Signals = "SIGTERM") {
      child.kill(signal);
      return exited;
    },
  };
}

export function sentinelctl(args: string[], env: NodeJS.ProcessEnv, input = "") {
  return new Promise<{ code: number; stdout: string; stderr: string }>((resolve) => {
    const child = execFile(
      process.execPath,
      [`${dist}/bin/sentinelctl.js`, ...args],
      { env: { ...labEnv, ...env } },
      (error, stdout, stderr) => resolve({ code: error ? Number(error.code ?? 1) : 0, stdout, stderr }),
    );
    child.stdin?.on("error", () => undefined).end(input);
  });
}

/** Runs one of sentinel's one-off commands. */
export async function sentinel(args: string[], env: NodeJS.ProcessEnv) {
  const program = startSentinel(args, env);
  return { code: await program.exited, output: program.output() };
}
