import { type ChildProcess, execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { delimiter } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { promisify } from "node:util";

/** Nothing of the developer's Docker set-up, nor a proxy, may reach the lab's programs. */
export const labEnv: NodeJS.ProcessEnv = {
  PATH: [process.env.PATH, "/usr/sbin", "/sbin"].join(delimiter),
  LC_ALL: "C.UTF-8",
};

/** Runs a program to its end and returns its trimmed output. A failure carries what it wrote to stderr. */
export async function run(program: string, args: string[], env: NodeJS.ProcessEnv = {}): Promise<string> {
  const { stdout } = await promisify(execFile)(program, args, { env: { ...labEnv, ...env }, maxBuffer: 2 ** 26 });
  return stdout.trim();
}

/** Tries until it gets something other than undefined or false. An error ends the wait at once. */
export async function until<T>(
  what: string,
  attempt: () => Promise<T | undefined | false> | T | undefined | false,
  timeout = 90_000,
) {
  const deadline = Date.now() + timeout;
  while (Date.now() < deadline) {
    const start = Date.now();
    const value = await attempt();
    if (value !== undefined && value !== false) return value;
    // A try that runs a program is costly, and would take the CPU from what it waits for.
    await delay(Math.min(Math.max(Date.now() - start, 25), 250));
  }
  throw new Error(`The lab gave up waiting for ${what}.`);
}

export interface Daemon {
  pid: number;
  output(): string;
  /** Waits for the output to match, and fails if the program ends first. */
  waitForOutput(pattern: RegExp): Promise<RegExpExecArray>;
  exited: Promise<void>;
  stop(): Promise<void>;
}

function supervise(name: string, child: ChildProcess): Daemon {
  let output = "";
  let running = true;
  for (const stream of [child.stdout, child.stderr]) {
    stream?.setEncoding("utf8").on("data", (text) => {
      output += text;
    });
  }
  const exited = once(child, "exit")
    .catch((error) => {
      output += String(error);
    })
    .then(() => {
      running = false;
    });
  return {
    pid: child.pid ?? -1,
    output: () => output,
    exited,
    waitForOutput: (pattern) =>
      until(name, () => {
        const match = pattern.exec(output);
        if (!match && !running) throw new Error(`${name} ended before it was ready:\n${output.slice(-4000)}`);
        return match ?? undefined;
      }),
    async stop() {
      child.stdin?.destroy();
      await exited;
    },
  };
}

/**
 * Starts a program in a process group of its own, out of reach of a terminal's Ctrl-C. Its stdin is a pipe that
 * closes on `stop()` or when this process ends in any way, even by SIGKILL. The program has to end then.
 */
export function startTethered(program: string, args: string[], env: NodeJS.ProcessEnv = {}): Daemon {
  return supervise(program, spawn(program, args, { detached: true, env: { ...labEnv, ...env } }));
}

/** The same for a program that ignores stdin: a shell beside it ends their group when the pipe closes. */
export function startDaemon(program: string, args: string[], env: NodeJS.ProcessEnv = {}): Daemon {
  const script = 'exec 3<&0; (read _ <&3; kill -KILL 0) >/dev/null 2>&1 & exec "$@" </dev/null 3<&-';
  return supervise(
    program,
    spawn("sh", ["-c", script, "sh", program, ...args], { detached: true, env: { ...labEnv, ...env } }),
  );
}

export interface Scratch {
  path: string;
  remove(): Promise<void>;
}

/** A folder that goes even if this process is killed. It is in /tmp because a socket's path has to be short. */
export async function makeScratch(): Promise<Scratch> {
  const path = await mkdtemp("/tmp/sentinel-lab-");
  // A server's built-in Redis outlives a server that is killed.
  const endRedis = 'find "$0" -name redis.sock -type s -exec redis-cli -s {} SHUTDOWN NOSAVE ";"';
  const janitor = startTethered("sh", ["-c", `read _; test -d "$0" || exit; sleep 2; ${endRedis}; rm -rf "$0"`, path]);
  return {
    path,
    async remove() {
      await rm(path, { recursive: true, force: true, maxRetries: 10 });
      await janitor.stop();
    },
  };
}
