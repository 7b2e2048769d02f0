/** Selects the objects for delete, label and wait. Unlike get, they need --all to act on a whole kind. */
import type { Command } from "commander";
import { type Kind, UserError } from "../../api/index.js";
import type { Session } from "../session.js";
import { type FileOptions, loadManifests, withFileOptions } from "./files.js";
import { hasSelector, listAll, parseTargets, type SelectorOptions, toSelectors } from "./targets.js";

export interface SelectionOptions extends SelectorOptions, Partial<FileOptions> {
  all?: boolean;
}

export interface SelectedObject {
  kind: Kind;
  name: string;
  /** Set if a selector found it, to distinguish it from a newer object with the same name. */
  uid?: string;
}

export function withSelectionOptions(command: Command, moreUsage = ""): Command {
  return withFileOptions(command, false)
    .usage(`[options] (KIND NAME... | KIND/NAME... | KIND -l LABELS | -f PATH)${moreUsage}`)
    .argument("[objects...]")
    .option("-l, --selector <labels>", "every object with these labels")
    .option("--field-selector <fields>", "every object with these fields")
    .option("--all", "every object of the kind");
}

export async function selectObjects(
  session: Session,
  verb: string,
  args: string[],
  options: SelectionOptions,
): Promise<SelectedObject[]> {
  const { filename, recursive, selector, fieldSelector, all } = options;
  if (filename) {
    if (args.length > 0 || all || selector !== undefined || fieldSelector !== undefined) {
      throw new UserError("-f cannot be combined with a kind, a name, a selector or --all.");
    }
    return loadManifests(session, { filename, recursive }, "parseManifests", "Nothing was done.");
  }
  const selected: SelectedObject[][] = [];
  for (const { kind, name } of await parseTargets(args, options)) {
    if (name !== undefined) {
      if (all) throw new UserError("Use either names or --all, not both.");
      selected.push([{ kind, name }]);
    } else if (hasSelector(options) || all) {
      const { items } = await listAll(await session.client(), kind, toSelectors(options));
      if (items.length === 0) session.terminal.note(`No ${kind.plural} found.`);
      selected.push(items.map(({ metadata: { name, uid } }) => ({ kind, name, uid })));
    } else {
      throw new UserError(`Say which ${kind.plural} to ${verb}: give names, a selector with -l, or --all.`);
    }
  }
  return selected.flat();
}
