/** What an agent is doing, read from its folder. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** In order. `restoring` undoes an update before its verdict, and `rolling back` one that failed its probation. */
export const phases = [
  ...["pulling", "creating", "switching", "verifying", "restoring"],
  ...["retiring", "probation", "rolling back"],
] as const;
export type Phase = (typeof phases)[number];

const merged: Record<string, Phase> = { preparing: "creating", snapshotting: "switching", finishing: "retiring" };

function recordsIn(folder: string) {
  const names = readdirSync(folder).filter((name) => name.endsWith(".json"));
  return names.flatMap((name) => {
    try {
      return [JSON.parse(readFileSync(join(folder, name), "utf8"))];
    } catch (error) {
      if (error.code === "ENOENT") return [];
      throw error;
    }
  });
}

/** Undefined if no work is under way. */
export function phaseIn(folder: string): Phase | undefined {
  const entry = recordsIn(join(folder, "journal")).find(({ step }) => step !== "done");
  const [probation] = recordsIn(join(folder, "probation"));
  if (probation?.failure || entry?.internal) return "rolling back";
  return entry ? (merged[entry.step] ?? entry.step) : probation && "probation";
}
