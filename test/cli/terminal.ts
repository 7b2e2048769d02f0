import { Writable } from "node:stream";
import { Terminal } from "../../src/cli/terminal/terminal.js";

/** A Terminal whose output is collected in `output`. */
export function captureTerminal({ isTTY = false, env = {} } = {}) {
  const output = { stdout: "", stderr: "" };
  const [stdout, stderr] = (["stdout", "stderr"] as const).map((name) =>
    Object.assign(
      new Writable({
        write(chunk, _encoding, done) {
          output[name] += chunk;
          done();
        },
      }),
      { isTTY },
    ),
  );
  return { terminal: new Terminal({ stdout, stderr, env }), output };
}

/** A table's cells, by row. */
export function parseTable(table: string): string[][] {
  return table
    .trimEnd()
    .split("\n")
    .map((line) => line.split(/ {3,}/));
}
