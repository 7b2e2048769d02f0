/** Runs sentinelctl in this process. */
import { PassThrough, Readable } from "node:stream";
import { main } from "../../src/cli/index.js";
import { until } from "../lab/processes.js";

export interface RunOptions {
  stdin?: string | Buffer | Readable;
  env?: Record<string, string | undefined>;
  /** Whether the output streams report being a TTY. */
  tty?: boolean;
}

/** A string is split at its spaces. */
export type Args = string | string[];

export function launch(args: Args, { stdin = "", env = {}, tty = false }: RunOptions = {}) {
  const output = { stdout: "", stderr: "" };
  const [stdout, stderr] = (["stdout", "stderr"] as const).map((name) =>
    Object.assign(new PassThrough({ encoding: "utf8" }), { isTTY: tty }).on("data", (text) => {
      output[name] += text;
    }),
  );
  const input = stdin instanceof Readable ? stdin : Readable.from([Buffer.from(stdin)]);
  const ended = main(typeof args === "string" ? args.split(" ") : args, { stdin: input, stdout, stderr, env }).then(
    async (code) => {
      await new Promise(setImmediate);
      return { code, ...output };
    },
  );
  return {
    ended,
    output,
    waitForOutput: (pattern: RegExp) =>
      until(`sentinelctl to say ${pattern}`, () => pattern.test(output.stdout + output.stderr)),
    /** Closes the output, as `head` does. */
    closeOutput() {
      stdout.destroy(Object.assign(new Error("write EPIPE"), { code: "EPIPE" }));
      return ended;
    },
  };
}
