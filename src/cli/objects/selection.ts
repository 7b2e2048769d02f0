/** How delete, label and wait are told which objects to act on. Unlike get, they never take a bare kind for all of it. */
import type { Command } from "commander";
import { type Kind, UserError } from "../api/index.js";
import { type FileOptions, loadManifests, withFiles } from "./files.js";
import type { Session } from "./session.js";
import { isSelective, listAll, parseTargets, type SelectorOptions, selectorsOf } from "./targets.js";

export interface SelectionOptions extends SelectorOptions, Partial<FileOptions> {
  all?: boolean;
}

export interface Chosen {
  kind: Kind;
  name: string;
  /** Set if a selector found it, so that a newer object of the same name can be told from it. */
  uid?: string;
}

export function withSelection(command: Command, moreUsage = ""): Command {
  return withFiles(command, false)
    .usage(`[options] (KIND NAME... | KIND/NAME... | KIND -l LABELS | -f PATH)${moreUsage}`)
    .argument("[objects...]")
    .option("-l, --selector <labels>", "all with these labels")
    .option("--field-selector <fields>", "all with these fields")
    .option("--all", "all of the kind");
}

export async function choose(
  session: Session,
  verb: string,
  args: string[],
  options: SelectionOptions,
): Promise<Chosen[]> {
  const { filename, recursive, selector, fieldSelector, all } = options;
  if (filename) {
    if (args.length > 0 || all || selector !== undefined || fieldSelector !== undefined) {
      throw new UserError("With -f, give no kind, name, selector or --all.");
    }
    return loadManifests(session, { filename, recursive }, "parseManifests", "Nothing was done.");
  }
  const chosen: Chosen[][] = [];
  for (const { kind, name } of await parseTargets(args, options)) {
    if (name !== undefined) {
      if (all) throw new UserError("Give either names or --all, not both.");
      chosen.push([{ kind, name }]);
    } else if (isSelective(options) || all) {
      const { items } = await listAll(await session.client(), kind, selectorsOf(options));
      if (items.length === 0) session.terminal.note(`No ${kind.plural} found.`);
      chosen.push(items.map(({ metadata: { name, uid } }) => ({ kind, name, uid })));
    } else {
      throw new UserError(`Say which ${kind.plural} to ${verb}: give names, a selector with -l, or --all.`);
    }
  }
  return chosen.flat();
}
