/** How long a snapshot takes while the containers are stopped, against `cp -a` of the same data. */
import { randomBytes } from "node:crypto";
import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { makeScratch, run as runProgram } from "../test/lab/processes.js";

const program = join(import.meta.dirname, "../dist/agent/host-files/main.js");
const reportPeak = 'data:text/javascript,process.on("exit",()=>console.log(process.resourceUsage().maxRSS))';

async function time(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return Math.round(performance.now() - start);
}

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

async function measure(folder: string, files: number, mebibytes: number, rounds: number) {
  const [data, own] = [join(folder, "data"), join(folder, "agent")];
  const pathOf = (index: number) => join(data, String(index % 100), String(index));
  const size = Math.ceil((mebibytes * 2 ** 20) / files);
  await mkdir(own, { recursive: true });
  for (let index = 0; index < files; index++) {
    if (index < 100) await mkdir(join(pathOf(index), ".."), { recursive: true });
    await writeFile(pathOf(index), randomBytes(size));
  }
  let peak = 0;
  /** One pass, in the process that the agent starts for it. */
  async function copy(since: number, isAhead: boolean) {
    const task = {
      type: "copy",
      direction: "save",
      trees: [{ path: data, exclude: [], copy: join(own, "copy") }],
      since,
      isAhead,
    };
    await writeFile(join(own, "task"), JSON.stringify({ task, prefix: "", folder: own }));
    peak = Math.max(
      peak,
      Number(await runProgram(process.execPath, ["--import", reportPeak, program, join(own, "task")])),
    );
    const { error } = JSON.parse(await readFile(join(own, "task.result"), "utf8"));
    if (error) throw new Error(error);
  }

  const times = { ahead: [], stopped: [], cp: [], cpAndSync: [] };
  for (let round = 0; round < rounds; round++) {
    await runProgram("sync", ["--file-system", folder]);
    const cp = await time(() => runProgram("cp", ["-a", data, join(folder, "plain")]));
    times.cp.push(cp);
    times.cpAndSync.push(cp + (await time(() => runProgram("sync", ["--file-system", folder]))));
    await rm(join(folder, "plain"), { recursive: true });
    // Files that changed in the two seconds before a copy are copied again.
    await delay(2100);
    const since = Date.now();
    times.ahead.push(await time(() => copy(0, true)));
    for (let index = round; index < files; index += 101) await writeFile(pathOf(index), randomBytes(size));
    times.stopped.push(await time(() => copy(since, false)));
    await runProgram("diff", ["-r", data, join(own, "copy")]);
    await rm(join(own, "copy"), { recursive: true });
  }
  const [ahead, stopped, cp, cpAndSync] = Object.values(times).map(median);
  return {
    files,
    mebibytes,
    "ahead (ms)": ahead,
    "stopped (ms)": stopped,
    "cp -a (ms)": cp,
    "cp -a and sync (ms)": cpAndSync,
    "stopped / cp -a": Number((stopped / cp).toFixed(2)),
    "peak memory (MiB)": Math.round(peak / 1024),
  };
}

export async function run({ files = 20_000, mebibytes = 2048, rounds = 3 } = {}) {
  const results = [];
  for (const share of [0.1, 1]) {
    const scratch = await makeScratch();
    results.push(
      await measure(scratch.path, files * share, Math.round(mebibytes * share), rounds).finally(scratch.remove),
    );
  }
  console.table(results);
}
