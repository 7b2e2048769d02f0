import type { Command } from "commander";
import { type ApiObject, canonicalJson, isRecord, Secret, valueAt } from "../../api/index.js";
import type { Client } from "../../client/index.js";
import { examples } from "../help.js";
import type { Session } from "../session.js";
import { serialize } from "../terminal/printers.js";
import type { Terminal } from "../terminal/terminal.js";
import { type ApplyOptions, dryRunApply, withApplyOptions } from "./apply.js";
import type { Step } from "./write-steps.js";

/** A value cannot be read back, so each key is tried alone to see whether it would change anything. */
async function findChangedKeys(client: Client, { manifest, expected: { before, after } }: Step): Promise<string[]> {
  const { stringData } = manifest.object;
  if (!before || !isRecord(stringData) || before.metadata.generation === after.metadata.generation) return [];
  const changed: string[] = [];
  for (const [key, value] of Object.entries(stringData)) {
    const dryRun = await client.patch(Secret, manifest.name, { stringData: { [key]: value } }, { dryRun: true });
    if (dryRun.metadata.generation !== before.metadata.generation) changed.push(key);
  }
  return changed;
}

/** The object as a manifest. A Secret shows only its keys, and which of them get a new value. */
export async function toComparableYaml(object: ApiObject | undefined, changedKeys: string[] = []): Promise<string> {
  if (!object) return "";
  const { declaredPart } = await import("../../api/manifest/index.js");
  const keys = object.kind === Secret.kind ? valueAt(object, ["status", "keys"]) : undefined;
  const mask = (key: string): string[] => [key, changedKeys.includes(key) ? "(hidden, new)" : "(hidden)"];
  const stringData = Array.isArray(keys) ? Object.fromEntries(keys.map(mask)) : undefined;
  const declared = { ...declaredPart({ ...object }, { ...object.metadata }), stringData };
  return `${await serialize("yaml", JSON.parse(canonicalJson(declared)))}\n`;
}

/** Prints a unified diff, and sets the exit code to 1 if there is a difference. */
export async function printDiff(terminal: Terminal, path: string, before: string, after: string): Promise<void> {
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
  const { steps, strays } = await dryRunApply(session, options, "Nothing was compared.");
  const client = await session.client();
  for (const step of steps) {
    const { manifest, expected } = step;
    const after = await toComparableYaml(expected.after, await findChangedKeys(client, step));
    await printDiff(
      session.terminal,
      `${manifest.kind.plural}/${manifest.name}`,
      await toComparableYaml(expected.before),
      after,
    );
  }
  for (const { kind, object } of strays)
    await printDiff(session.terminal, `${kind.plural}/${object.metadata.name}`, await toComparableYaml(object), "");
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
