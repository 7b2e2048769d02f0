/** Runs GNU's cp, tar and sync. Node.js cannot copy extended attributes, holes or times in nanoseconds by itself. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { pipeline, type Writable } from "node:stream";

export interface Program {
  /** Gives it one more name. `name` holds one byte in each character. */
  send(name: string): Promise<void>;
  /** Rejects with its first complaint. */
  finish(): Promise<void>;
}

/** Its output goes to `next`, if there is one. */
function startProgram([command = "", ...args]: string[], cwd?: string, next?: Writable): Program & { stdin: Writable } {
  const child = spawn(command, args, {
    cwd,
    env: { PATH: process.env.PATH, LC_ALL: "C" },
    stdio: "pipe",
  });
  if (next) pipeline(child.stdout, next, () => undefined);
  else child.stdout.resume();
  let complaints = "";
  child.stderr.on("data", (chunk) => {
    complaints = (complaints + chunk).slice(-4096);
  });
  // One that ends early says why through its exit code.
  child.stdin.on("error", () => undefined);
  const ended = once(child, "close").then(
    ([code]) => (code === 0 ? undefined : `${command} exited with ${code}`),
    String,
  );
  return {
    stdin: child.stdin,
    async send(name) {
      if (child.stdin.destroyed || child.stdin.write(`${name}\0`, "latin1")) return;
      await new Promise((resolve) => child.stdin.write("", resolve));
    },
    async finish() {
      child.stdin.end();
      const failure = await ended;
      const lines = complaints.trim().split("\n");
      if (failure) throw new Error(lines.find((line) => /No space left/.test(line)) ?? (lines.at(-1) || failure));
    },
  };
}

export function runProgram(...command: string[]): Promise<void> {
  return startProgram(command).finish();
}

/** Naming xattr makes a failure to keep them an error. */
export const exactCopy = ["cp", "--archive", "--preserve=xattr", "--reflink=auto"];

/** Copies the files that it is sent. Their folders must exist. */
export function startCopyingFiles(from: string, to: string): Program {
  const copy = [...exactCopy, "--parents", "--remove-destination", "--target-directory", to, "--"];
  return startProgram(["xargs", "--null", "--no-run-if-empty", ...copy], from);
}

/** Copies the owner, mode, times and attributes of the folders that it is sent, which cp does only with all they hold. */
export function startCopyingFolders(from: string, to: string): Program {
  const exact = ["--numeric-owner", "--xattrs", "--xattrs-include=*"];
  const reader = startProgram(["tar", "-x", ...exact, "--same-permissions", "--warning=no-timestamp"], to);
  const writer = startProgram(
    ["tar", "-c", ...exact, "--format=posix", "--no-recursion", "--null", "-T", "-"],
    from,
    reader.stdin,
  );
  return {
    send: writer.send,
    async finish() {
      const [written] = await Promise.allSettled([writer.finish()]);
      // If the reader has failed, that is also why the writer did.
      await reader.finish();
      if (written.status === "rejected") throw written.reason;
    },
  };
}
