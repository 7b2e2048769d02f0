import { type Command, Option } from "commander";
import { type ApiObject, kinds, UserError } from "../api/index.js";
import { wholeNumber } from "./arguments.js";
import { type FileOptions, withFiles } from "./files.js";
import { byName, follow } from "./follow.js";
import { examples, repeated } from "./help.js";
import { compare, compilePath, type Path } from "./jsonpath.js";
import {
  formatOption,
  isDocument,
  listOf,
  printDocument,
  rowPrinter,
  type TableOptions,
  withoutManagedFields,
} from "./printers.js";
import { choose } from "./selection.js";
import type { Session } from "./session.js";
import { fetchTarget, notFound, parseTargets, type SelectorOptions, selectorsOf, type Target } from "./targets.js";

interface GetOptions extends TableOptions, SelectorOptions, Partial<FileOptions> {
  watch?: boolean;
  watchOnly?: boolean;
  sortBy?: Path;
  chunkSize: number;
  ignoreNotFound?: boolean;
  showManagedFields?: boolean;
}

function arranged(objects: ApiObject[], { sortBy, showManagedFields }: GetOptions): ApiObject[] {
  const shown = showManagedFields ? objects : objects.map(withoutManagedFields);
  return sortBy ? shown.toSorted((a, b) => compare(sortBy(a)[0], sortBy(b)[0])) : shown;
}

async function watch(session: Session, [target, ...others]: Target[], options: GetOptions): Promise<void> {
  if (!target || others.length > 0) throw new UserError("--watch takes one kind, and at most one name.");
  const { kind, name } = target;
  const { terminal } = session;
  const { output } = options;
  const printRows = rowPrinter(session, kind, options);
  const selectors = name === undefined ? selectorsOf(options) : byName(name);
  let first = true;
  for await (const { present, gone } of follow(session, kind, selectors, terminal.closed)) {
    if (first && name !== undefined && present.length === 0 && !options.ignoreNotFound)
      throw new UserError(notFound(kind, name));
    const objects = first && options.watchOnly ? [] : arranged([...gone, ...present], options);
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
    found.push(await fetchTarget(client, target, options, (sentence) => ignoreNotFound || terminal.error(sentence)));
  }
  const items = arranged(found.flat(), options);
  const named = targets.every(({ name }) => name !== undefined);
  if (named && items.length === 0) return;
  if (isDocument(output))
    return printDocument(terminal, output, named && targets.length === 1 ? items[0] : listOf(items));
  const asked = [...new Set(targets.map(({ kind }) => kind))];
  if (items.length === 0 && options.output?.format !== "name")
    terminal.note(`No ${asked.map(({ plural }) => plural).join(" or ")} found.`);
  const groups = asked
    .map((kind) => ({ kind, objects: items.filter((item) => item.kind === kind.kind) }))
    .filter(({ objects }) => objects.length > 0);
  for (const [index, { kind, objects }] of groups.entries()) {
    if (index > 0 && options.output?.format !== "name") terminal.print("");
    rowPrinter(session, kind, options, asked.length > 1)(objects);
  }
}

export function addGet(program: Command, session: Session): void {
  const kindList = kinds.map(({ plural, shortNames }) => `  ${plural.padEnd(20)}${shortNames.join(", ")}`.trimEnd());
  withFiles(program.command("get"), false)
    .description("list objects, or print them in full")
    .usage("[options] KIND[,KIND] [NAME...] | KIND/NAME...")
    .argument("[objects...]")
    .addOption(formatOption(true))
    .option("-l, --selector <labels>", "only those with these labels: env=prod, tier!=db, zone in (a,b)")
    .option("--field-selector <fields>", "only those with these fields: spec.host=web-1")
    .option("-w, --watch", "go on to print each change")
    .option("--watch-only", "print the changes, and not what is there now")
    .option("--sort-by <jsonpath>", "order by this field", compilePath)
    .option("--chunk-size <count>", "how many to fetch at a time", wholeNumber, 500)
    .option("--no-headers", "leave out the table's heading")
    .option("--show-labels", "add a column of labels")
    .option("-L, --label-columns <keys>", "add a column for each of these labels", repeated)
    .option("--show-managed-fields", "keep metadata.managedFields in YAML and JSON")
    // Nothing here has a namespace, so as with Kubernetes' own nodes these two make no difference.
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
        ? await choose(session, "get", args, options)
        : await parseTargets(args, options);
      await (options.watch || options.watchOnly ? watch : get)(session, targets, options);
    });
}
