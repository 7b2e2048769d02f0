import type { Command } from "commander";
import { type ApiObject, canonicalJson, isRecord, Secret, valueAt } from "../api/index.js";
import type { Client } from "../client/index.js";
import { type ApplyOptions, rehearseApply, withApplyOptions } from "./apply.js";
import { examples } from "./help.js";
import { serialise } from "./printers.js";
import type { Session } from "./session.js";
import type { Step } from "./steps.js";

/** A value cannot be read back, so each key is tried alone to see whether it would change anything. */
async function changedKeys(client: Client, { manifest, expected: { before, after } }: Step): Promise<string[]> {
  const { stringData } = manifest.object;
  if (!before || !isRecord(stringData) || before.metadata.generation === after.metadata.generation) return [];
  const changed: string[] = [];
  for (const [key, value] of Object.entries(stringData)) {
    const tried = await client.patch(Secret, manifest.name, { stringData: { [key]: value } }, { dryRun: true });
    if (tried.metadata.generation !== before.metadata.generation) changed.push(key);
  }
  return changed;
}

/** What a manifest could say of the object. A Secret shows its keys, and which of them get a new value. */
async function shown(object: ApiObject | undefined, renewed: string[] = []): Promise<string> {
  if (!object) return "";
  const { declaredPart } = await import("../manifest/index.js");
  const keys = object.kind === Secret.kind ? valueAt(object, ["status", "keys"]) : undefined;
  const mask = (key: string): string[] => [key, renewed.includes(key) ? "(hidden, new)" : "(hidden)"];
  const stringData = Array.isArray(keys) ? Object.fromEntries(keys.map(mask)) : undefined;
  const declared = { ...declaredPart({ ...object }, { ...object.metadata }), stringData };
  return `${await serialise("yaml", JSON.parse(canonicalJson(declared)))}\n`;
}

async function printChange({ terminal }: Session, path: string, before: string, after: string): Promise<void> {
  if (before === after) return;
  const { structuredPatch } = await import("diff");
  terminal.exitWith(1);
  terminal.print(`--- live/${path}\n+++ merged/${path}`, "bold");
  const { hunks } = structuredPatch(path, path, before, after, undefined, undefined, { context: 3 });
  const range = (start: number, count: number): string => `${count === 0 ? start - 1 : start},${count}`;
  for (const { oldStart, oldLines, newStart, newLines, lines } of hunks) {
    terminal.print(`@@ -${range(oldStart, oldLines)} +${range(newStart, newLines)} @@`);
    for (const line of lines) terminal.print(line, line[0] === "+" ? "green" : line[0] === "-" ? "red" : undefined);
  }
}

async function diff(session: Session, options: ApplyOptions): Promise<void> {
  const { steps, strays } = await rehearseApply(session, options, "Nothing was compared.");
  const client = await session.client();
  for (const step of steps) {
    const { manifest, expected } = step;
    const after = await shown(expected.after, await changedKeys(client, step));
    await printChange(session, `${manifest.kind.plural}/${manifest.name}`, await shown(expected.before), after);
  }
  for (const { kind, object } of strays)
    await printChange(session, `${kind.plural}/${object.metadata.name}`, await shown(object), "");
}

export function addDiff(program: Command, session: Session): void {
  withApplyOptions(program.command("diff"))
    .description("show what apply would change")
    .addHelpText("after", examples({ "Exits with 1 on a difference, and with 2 on an error": "diff -R -f manifests/" }))
    .exitOverride((error) => {
      error.exitCode &&= 2;
      throw error;
    })
    .action((options: ApplyOptions) =>
      diff(session, options).catch((error: unknown) => {
        session.terminal.exitWith(2);
        throw error;
      }),
    );
}
