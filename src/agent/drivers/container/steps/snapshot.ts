/** The step "snapshotting": stops everything that writes to the data, and copies what has changed since the copy ahead. */
import type { Step } from "../../../update/index.js";
import { switchData } from "../data/snapshots.js";
import { fenceOriginal } from "../fence.js";
import { failOnRefusal, type Run } from "../run.js";
import { stopEverything } from "./swap.js";

export async function snapshot(run: Run): Promise<Step> {
  await stopEverything(run).catch(failOnRefusal("failed", "StopFailed", "The container could not be stopped"));
  for (const member of run.entry.members) await fenceOriginal(run, member);
  await switchData(run);
  return "switching";
}
