import type { Command } from "commander";
import { type ApiObject, isApiError, UserError } from "../../api/index.js";
import { examples } from "../help.js";
import type { Session } from "../session.js";
import { printResult, type ResultOptions, withResultOptions } from "./results.js";
import { type SelectionOptions, selectObjects, withSelectionOptions } from "./selection.js";
import { formatReference, getObject } from "./targets.js";

interface LabelOptions extends SelectionOptions, ResultOptions {
  overwrite?: boolean;
}

const verbs = {
  label: { field: "labels", done: "labeled" },
  annotate: { field: "annotations", done: "annotated" },
} as const;

type Verb = keyof typeof verbs;
/** Null removes the key. */
type Change = [key: string, value: string | null];

function parseChange(arg: string): Change | undefined {
  const [, key, value] = /^([^=]+)(?:=(.*)|-)$/s.exec(arg) ?? [];
  return key === undefined ? undefined : [key, value ?? null];
}

async function updateMetadata(session: Session, verb: Verb, args: string[], options: LabelOptions): Promise<void> {
  const { field, done } = verbs[verb];
  const first = args.findIndex(parseChange);
  const changes = args
    .slice(first)
    .map(parseChange)
    .filter((change) => change !== undefined);
  if (first < 0 || changes.length < args.length - first)
    throw new UserError("End the command with KEY=VALUE to set one, or KEY- to remove it.");
  const client = await session.client();
  const dryRun = options.dryRun !== "none";
  for (const { kind, name } of await selectObjects(session, verb, args.slice(0, first), options)) {
    const write = async (object: ApiObject, attempts: number): Promise<void> => {
      const current = new Map(Object.entries(object.metadata[field] ?? {}));
      const needed = changes.filter(([key, value]) => (current.get(key) ?? null) !== value);
      const [conflict] = needed.find(([key, value]) => value !== null && current.has(key) && !options.overwrite) ?? [];
      if (conflict !== undefined) {
        const problem = `${formatReference(kind, name)} already has ${conflict}=${current.get(conflict)}.`;
        return session.terminal.error(`${problem} Add --overwrite to replace it.`);
      }
      if (needed.length === 0) return printResult(session, options, kind, object, `not ${done}`);
      // The resourceVersion makes the patch fail if someone else has set the key since the read.
      const resourceVersion = options.overwrite ? undefined : object.metadata.resourceVersion;
      const patch = { metadata: { resourceVersion, [field]: Object.fromEntries(needed) } };
      try {
        const after = await client.patch(kind, name, patch, { dryRun, fieldManager: `sentinelctl-${verb}` });
        const removal = verb === "label" && needed.every(([, value]) => value === null);
        await printResult(session, options, kind, after, removal ? "unlabeled" : done);
      } catch (error) {
        if (attempts === 1 || !isApiError(error, "Conflict")) throw error;
        await write(await getObject(client, kind, name), attempts - 1);
      }
    };
    await write(await getObject(client, kind, name), 10);
  }
}

export function addLabelCommands(program: Command, session: Session): void {
  for (const verb of ["label", "annotate"] as const) {
    withResultOptions(withSelectionOptions(program.command(verb), " KEY=VALUE... | KEY-..."))
      .description(`set or remove ${verbs[verb].field}`)
      .option("--overwrite", "replace an existing value")
      .addHelpText(
        "after",
        examples({
          "Set one": `${verb} host web-1 env=prod`,
          "Remove it from every host": `${verb} hosts --all env-`,
        }),
      )
      .action((args: string[], options: LabelOptions) => updateMetadata(session, verb, args, options));
  }
}
