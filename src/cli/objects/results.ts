/** What the commands that write objects have in common: --dry-run, -o, and the line that says what was done. */
import { type Command, Option } from "commander";
import { type ApiObject, canonicalJson, type Kind } from "../../api/index.js";
import type { Session } from "../session.js";
import { formatOption, isDocument, type Output, printDocument, withoutManagedFields } from "../terminal/printers.js";
import { formatReference } from "./targets.js";

export type DryRun = "none" | "server" | "client";

export interface ResultOptions {
  dryRun: DryRun;
  output?: Output;
}

export function dryRunOption(): Option {
  return new Option("--dry-run [where]", "show what would happen, and change nothing")
    .choices(["server", "client", "none"])
    .preset("server")
    .default("none");
}

export function withResultOptions(command: Command): Command {
  return command.addOption(dryRunOption()).addOption(formatOption());
}

/** Whether a write changed the object. Ignores status and resourceVersion, which controllers change. */
export function hasChanged(before: ApiObject, after: ApiObject): boolean {
  // The generation counts, since nothing else shows a change to a Secret's values.
  const comparable = ({ metadata, ...rest }: ApiObject): string =>
    canonicalJson({ ...rest, status: undefined, metadata: { ...metadata, resourceVersion: undefined } });
  return comparable(withoutManagedFields(before)) !== comparable(withoutManagedFields(after));
}

export async function printResult(
  { terminal }: Session,
  { dryRun, output }: ResultOptions,
  kind: Kind,
  object: { metadata: { name?: unknown } },
  outcome: string,
): Promise<void> {
  if (isDocument(output)) return printDocument(terminal, output, withoutManagedFields(object), true);
  const reference = formatReference(kind, String(object.metadata.name));
  const suffix = { none: "", server: " (server dry run)", client: " (dry run)" }[dryRun];
  terminal.print(output ? reference : `${reference} ${outcome}${suffix}`);
}
