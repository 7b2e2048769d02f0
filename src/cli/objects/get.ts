import { type Command, Option } from "commander";
import { type ApiObject, kinds, UserError } from "../../api/index.js";
import { collect, examples } from "../help.js";
import { parseCount } from "../options.js";
import type { Session } from "../session.js";
import { compare, compilePath, type Path } from "../terminal/jsonpath.js";
import {
  createRowPrinter,
  formatOption,
  isDocument,
  printDocument,
  type TableOptions,
  toList,
  withoutManagedFields,
} from "../terminal/printers.js";
import { type FileOptions, withFileOptions } from "./files.js";
import { selectObjects } from "./selection.js";
import {
  fetchTarget,
  notFoundMessage,
  parseTargets,
  type SelectorOptions,
  type Target,
  toSelectors,
} from "./targets.js";
import { byName, listAndWatch } from "./watch.js";

interface GetOptions extends TableOptions, SelectorOptions, Partial<FileOptions> {
  watch?: boolean;
  watchOnly?: boolean;
  sortBy?: Path;
  chunkSize: number;
  ignoreNotFound?: boolean;
  showManagedFields?: boolean;
}

function prepareForOutput(objects: ApiObject[], { sortBy, showManagedFields }: GetOptions): ApiObject[] {
  const shown = showManagedFields ? objects : objects.map(withoutManagedFields);
  return sortBy ? shown.toSorted((a, b) => compare(sortBy(a)[0], sortBy(b)[0])) : shown;
}

async function watch(session: Session, [target, ...others]: Target[], options: GetOptions): Promise<void> {
  if (!target || others.length > 0) throw new UserError("--watch takes one kind, and at most one name.");
  const { kind, name } = target;
  const { terminal } = session;
  const { output } = options;
  const printRows = createRowPrinter(session, kind, options);
  const selectors = name === undefined ? toSelectors(options) : byName(name);
  let first = true;
  for await (const { changed: present, deleted: gone } of listAndWatch(session, kind, selectors, terminal.closed)) {
    if (first && name !== undefined && present.length === 0 && !options.ignoreNotFound)
      throw new UserError(notFoundMessage(kind, name));
    const objects = first && options.watchOnly ? [] : prepareForOutput([...gone, ...present], options);
    first = false;
    if (isDocument(output)) for (const object of objects) await printDocument(terminal, output, object, true);
    else printRows(objects);
    await terminal.flush();
  }
}

async function get(session: Session, targets: Target[], options: GetOptions): Promise<void> {
  const { terminal } = session;
  const { output, ignoreNotFound } = options;
  const client = await session.client();
  const found: ApiObject[][] = [];
  for (const target of targets) {
    found.push(await fetchTarget(client, target, options, (message) => ignoreNotFound || terminal.error(message)));
  }
  const items = prepareForOutput(found.flat(), options);
  const named = targets.every(({ name }) => name !== undefined);
  if (named && items.length === 0) return;
  if (isDocument(output))
    return printDocument(terminal, output, named && targets.length === 1 ? items[0] : toList(items));
  const requestedKinds = [...new Set(targets.map(({ kind }) => kind))];
  if (items.length === 0 && options.output?.format !== "name")
    terminal.note(`No ${requestedKinds.map(({ plural }) => plural).join(" or ")} found.`);
  const groups = requestedKinds
    .map((kind) => ({ kind, objects: items.filter((item) => item.kind === kind.kind) }))
    .filter(({ objects }) => objects.length > 0);
  for (const [index, { kind, objects }] of groups.entries()) {
    if (index > 0 && options.output?.format !== "name") terminal.print("");
    createRowPrinter(session, kind, options, requestedKinds.length > 1)(objects);
  }
}

export function addGet(program: Command, session: Session): void {
  const kindList = kinds.map(({ plural, shortNames }) => `  ${plural.padEnd(20)}${shortNames.join(", ")}`.trimEnd());
  withFileOptions(program.command("get"), false)
    .description("list objects, or print them in full")
    .usage("[options] KIND[,KIND] [NAME...] | KIND/NAME...")
    .argument("[objects...]")
    .addOption(formatOption(true))
    .option("-l, --selector <labels>", "only those with these labels: env=prod, tier!=db, zone in (a,b)")
    .option("--field-selector <fields>", "only those with these fields: spec.host=web-1")
    .option("-w, --watch", "after listing, watch for changes")
    .option("--watch-only", "watch for changes without listing first")
    .option("--sort-by <jsonpath>", "order by this field", compilePath)
    .option("--chunk-size <count>", "number of objects to fetch per request", parseCount, 500)
    .option("--no-headers", "do not print the table's header")
    .option("--show-labels", "add a column of labels")
    .option("-L, --label-columns <keys>", "add a column for each of these labels", collect)
    .option("--show-managed-fields", "keep metadata.managedFields in YAML and JSON")
    // Nothing here has a namespace, so these are accepted and ignored, as kubectl does for nodes.
    .addOption(new Option("-A, --all-namespaces").hideHelp())
    .addOption(new Option("-n, --namespace <name>").hideHelp())
    .option("--ignore-not-found", "a missing name is not an error")
    .addHelpText("after", `\nKinds, and their short names:\n${kindList.join("\n")}`)
    .addHelpText(
      "after",
      examples({
        "Production hosts, with every column": "get hosts -l env=prod -o wide",
        "The containers of one host": "get containers --field-selector spec.host=web-1",
        "Updates as they happen": "get containerupdates -w",
        "One field, for a script": "get container web-1.nginx -o jsonpath={.status.image}",
        "A policy, ready to edit and apply": "get policy web -o yaml",
      }),
    )
    .action(async (args: string[], options: GetOptions) => {
      const targets = options.filename
        ? await selectObjects(session, "get", args, options)
        : await parseTargets(args, options);
      await (options.watch || options.watchOnly ? watch : get)(session, targets, options);
    });
}
