import type { Command } from "commander";
import { type ApiObject, isApiError, UserError } from "../api/index.js";
import { examples } from "./help.js";
import { type OutcomeOptions, report, withOutcomeOptions } from "./outcomes.js";
import { choose, type SelectionOptions, withSelection } from "./selection.js";
import type { Session } from "./session.js";
import { getNamed, referenceTo } from "./targets.js";

interface LabelOptions extends SelectionOptions, OutcomeOptions {
  overwrite?: boolean;
}

const verbs = {
  label: { field: "labels", done: "labeled" },
  annotate: { field: "annotations", done: "annotated" },
} as const;

type Verb = keyof typeof verbs;
/** Null removes the key. */
type Change = [key: string, value: string | null];

function changeOf(arg: string): Change | undefined {
  const [, key, value] = /^([^=]+)(?:=(.*)|-)$/s.exec(arg) ?? [];
  return key === undefined ? undefined : [key, value ?? null];
}

async function relabel(session: Session, verb: Verb, args: string[], options: LabelOptions): Promise<void> {
  const { field, done } = verbs[verb];
  const first = args.findIndex(changeOf);
  const changes = args
    .slice(first)
    .map(changeOf)
    .filter((change) => change !== undefined);
  if (first < 0 || changes.length < args.length - first)
    throw new UserError("End the command with KEY=VALUE to set one, or KEY- to remove it.");
  const client = await session.client();
  const dryRun = options.dryRun !== "none";
  for (const { kind, name } of await choose(session, verb, args.slice(0, first), options)) {
    const write = async (object: ApiObject, attempts: number): Promise<void> => {
      const present = new Map(Object.entries(object.metadata[field] ?? {}));
      const needed = changes.filter(([key, value]) => (present.get(key) ?? null) !== value);
      const [taken] = needed.find(([key, value]) => value !== null && present.has(key) && !options.overwrite) ?? [];
      if (taken !== undefined) {
        const fault = `${referenceTo(kind, name)} already has ${taken}=${present.get(taken)}.`;
        return session.terminal.error(`${fault} Add --overwrite to replace it.`);
      }
      if (needed.length === 0) return report(session, options, kind, object, `not ${done}`);
      // The version makes sure that nobody has set the key since it was seen to be free.
      const resourceVersion = options.overwrite ? undefined : object.metadata.resourceVersion;
      const patch = { metadata: { resourceVersion, [field]: Object.fromEntries(needed) } };
      try {
        const after = await client.patch(kind, name, patch, { dryRun, fieldManager: `sentinelctl-${verb}` });
        const removal = verb === "label" && needed.every(([, value]) => value === null);
        await report(session, options, kind, after, removal ? "unlabeled" : done);
      } catch (error) {
        if (attempts === 1 || !isApiError(error, "Conflict")) throw error;
        await write(await getNamed(client, kind, name), attempts - 1);
      }
    };
    await write(await getNamed(client, kind, name), 10);
  }
}

export function addLabelCommands(program: Command, session: Session): void {
  for (const verb of ["label", "annotate"] as const) {
    withOutcomeOptions(withSelection(program.command(verb), " KEY=VALUE... | KEY-..."))
      .description(`set or remove ${verbs[verb].field}`)
      .option("--overwrite", "replace a value that is already there")
      .addHelpText(
        "after",
        examples({
          "Set one": `${verb} host web-1 env=prod`,
          "Remove it from every host": `${verb} hosts --all env-`,
        }),
      )
      .action((args: string[], options: LabelOptions) => relabel(session, verb, args, options));
  }
}
