import { type Command, InvalidArgumentError } from "commander";
import { type ApiObject, isRecord, second, UserError, valueAt } from "../../api/index.js";
import { examples } from "../help.js";
import { timeoutOption } from "../options.js";
import type { Session } from "../session.js";
import { compilePath, formatValue } from "../terminal/jsonpath.js";
import { type SelectedObject, type SelectionOptions, selectObjects, withSelectionOptions } from "./selection.js";
import { formatReference, notFoundMessage } from "./targets.js";
import { watchObject } from "./watch.js";

/** "create" and "delete", or a function that returns why the condition is not met yet. */
type WaitCondition = "create" | "delete" | ((object: ApiObject) => string | undefined);

interface WaitOptions extends SelectionOptions {
  for: WaitCondition[];
  timeout: number;
}

function statusCondition(type: string, expected: string): WaitCondition {
  const equalsIgnoringCase = (value: unknown, text: string): boolean =>
    String(value).toLowerCase() === text.toLowerCase();
  return (object) => {
    const conditions = valueAt(object, ["status", "conditions"]);
    const found = (Array.isArray(conditions) ? conditions : [])
      .filter(isRecord)
      .find((each) => equalsIgnoringCase(each.type, type));
    if (!found) return `It has no condition ${type}.`;
    const observed = valueAt(object, ["status", "observedGeneration"]);
    if (typeof observed === "number" && observed < object.metadata.generation)
      return "Its status does not yet describe its latest change.";
    return equalsIgnoringCase(found.status, expected)
      ? undefined
      : `${found.type} is ${found.status}. ${found.message}`;
  };
}

function parseCondition(text: string, previous: WaitCondition[] = []): WaitCondition[] {
  const word = text.toLowerCase();
  if (word === "create" || word === "delete") return [...previous, word];
  const [, type, status = "True"] = /^condition=([^=]+)(?:=(.+))?$/.exec(text) ?? [];
  if (type) return [...previous, statusCondition(type, status)];
  const [, path, expected] = /^jsonpath='?(\{.*\}|[^='{]+)'?(?:=(.+))?$/.exec(text) ?? [];
  if (!path)
    throw new InvalidArgumentError("Write condition=NAME[=STATUS], jsonpath={PATH}[=VALUE], create or delete.");
  const find = compilePath(path);
  const test: WaitCondition = (object) => {
    const values = find(object).map(formatValue);
    const met = values.length > 0 && values.every((value) => expected === undefined || value === expected);
    return met ? undefined : `${path} is ${values.join(", ") || "not set"}.`;
  };
  return [...previous, test];
}

async function waitFor(
  session: Session,
  { kind, name, uid }: SelectedObject,
  conditions: WaitCondition[],
  deadline: AbortSignal,
): Promise<void> {
  const { terminal } = session;
  const deleting = conditions.includes("delete");
  let original = uid;
  let unmetReason: string | undefined;
  for await (const object of watchObject(session, kind, name, deadline)) {
    original ??= object?.metadata.uid;
    if (deleting) unmetReason = object && object.metadata.uid === original ? "It still exists." : undefined;
    else if (object)
      unmetReason = conditions.map((test) => (typeof test === "string" ? undefined : test(object))).find(Boolean);
    else if (conditions.includes("create")) unmetReason = "It does not exist.";
    else return terminal.error(notFoundMessage(kind, name));
    if (unmetReason === undefined) return terminal.print(`${formatReference(kind, name)} condition met`);
  }
  terminal.error(`Timed out waiting for ${formatReference(kind, name)}. ${unmetReason}`.trimEnd());
}

async function wait(session: Session, args: string[], options: WaitOptions): Promise<void> {
  const conditions = options.for;
  if (conditions.includes("delete") && conditions.length > 1)
    throw new UserError("--for=delete cannot be combined with another --for.");
  const deadline = session.deadline(options.timeout);
  const selected = await selectObjects(session, "wait for", args, options);
  if (selected.length === 0 && !conditions.includes("delete"))
    throw new UserError("There is nothing to wait for. Check the selector, or give a name with --for=create.");
  for (const each of selected) await waitFor(session, each, conditions, deadline);
}

export function addWait(program: Command, session: Session): void {
  withSelectionOptions(program.command("wait"))
    .description("wait until objects reach a state")
    .requiredOption(
      "--for <goal>",
      "condition=NAME[=STATUS], jsonpath={PATH}[=VALUE], create or delete; may be repeated",
      parseCondition,
    )
    .addOption(timeoutOption("give up after this long; 0 checks once").default(30 * second, "30s"))
    .addHelpText(
      "after",
      examples({
        "A host that has yet to enroll": "wait host/web-1 --for=create --for=condition=Ready --timeout 5m",
        "A field's value": "wait containers --all --for=jsonpath={.status.update.state}=UpToDate",
      }),
    )
    .action((args: string[], options: WaitOptions) => wait(session, args, options));
}
