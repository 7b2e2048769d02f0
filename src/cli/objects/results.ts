/** What the commands that write objects have in common: --dry-run, -o, and the line that says what was done. */
import { type Command, Option } from "commander";
import { type ApiObject, canonicalJson, type Kind } from "../api/index.js";
import { formatOption, isDocument, type Output, printDocument, withoutManagedFields } from "./printers.js";
import type { Session } from "./session.js";
import { referenceTo } from "./targets.js";

export type DryRun = "none" | "server" | "client";

export interface OutcomeOptions {
  dryRun: DryRun;
  output?: Output;
}

export function dryRunOption(): Option {
  return new Option("--dry-run [where]", "say what would happen, and change nothing")
    .choices(["server", "client", "none"])
    .preset("server")
    .default("none");
}

export function withOutcomeOptions(command: Command): Command {
  return command.addOption(dryRunOption()).addOption(formatOption());
}

/** Whether a write made a difference. The status and version move whenever a controller acts. */
export function differs(before: ApiObject, after: ApiObject): boolean {
  // The generation counts, since nothing else shows a change to a Secret's values.
  const substance = ({ metadata, ...rest }: ApiObject): string =>
    canonicalJson({ ...rest, status: undefined, metadata: { ...metadata, resourceVersion: undefined } });
  return substance(withoutManagedFields(before)) !== substance(withoutManagedFields(after));
}

export async function report(
  { terminal }: Session,
  { dryRun, output }: OutcomeOptions,
  kind: Kind,
  object: { metadata: { name?: unknown } },
  outcome: string,
): Promise<void> {
  if (isDocument(output)) return printDocument(terminal, output, withoutManagedFields(object), true);
  const reference = referenceTo(kind, String(object.metadata.name));
  const suffix = { none: "", server: " (server dry run)", client: " (dry run)" }[dryRun];
  terminal.print(output ? reference : `${reference} ${outcome}${suffix}`);
}
