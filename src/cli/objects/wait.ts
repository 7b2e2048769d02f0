import { type Command, InvalidArgumentError } from "commander";
import { type ApiObject, isRecord, second, UserError, valueAt } from "../api/index.js";
import { timeoutOption } from "./arguments.js";
import { versionsOf } from "./follow.js";
import { examples } from "./help.js";
import { compilePath, textOf } from "./jsonpath.js";
import { type Chosen, choose, type SelectionOptions, withSelection } from "./selection.js";
import type { Session } from "./session.js";
import { notFound, referenceTo } from "./targets.js";

/** "create" and "delete", or a test that says what still stands in the way. */
type Goal = "create" | "delete" | ((object: ApiObject) => string | undefined);

interface WaitOptions extends SelectionOptions {
  for: Goal[];
  timeout: number;
}

function conditionGoal(type: string, wanted: string): Goal {
  const same = (value: unknown, text: string): boolean => String(value).toLowerCase() === text.toLowerCase();
  return (object) => {
    const conditions = valueAt(object, ["status", "conditions"]);
    const found = (Array.isArray(conditions) ? conditions : []).filter(isRecord).find((each) => same(each.type, type));
    if (!found) return `It has no condition ${type}.`;
    const observed = valueAt(object, ["status", "observedGeneration"]);
    if (typeof observed === "number" && observed < object.metadata.generation)
      return "Its status does not yet describe its latest change.";
    return same(found.status, wanted) ? undefined : `${found.type} is ${found.status}. ${found.message}`;
  };
}

function goal(text: string, earlier: Goal[] = []): Goal[] {
  const word = text.toLowerCase();
  if (word === "create" || word === "delete") return [...earlier, word];
  const [, type, status = "True"] = /^condition=([^=]+)(?:=(.+))?$/.exec(text) ?? [];
  if (type) return [...earlier, conditionGoal(type, status)];
  const [, path, wanted] = /^jsonpath='?(\{.*\}|[^='{]+)'?(?:=(.+))?$/.exec(text) ?? [];
  if (!path)
    throw new InvalidArgumentError("Write condition=NAME[=STATUS], jsonpath={PATH}[=VALUE], create or delete.");
  const find = compilePath(path);
  const test: Goal = (object) => {
    const values = find(object).map(textOf);
    const met = values.length > 0 && values.every((value) => wanted === undefined || value === wanted);
    return met ? undefined : `${path} is ${values.join(", ") || "not set"}.`;
  };
  return [...earlier, test];
}

async function waitFor(
  session: Session,
  { kind, name, uid }: Chosen,
  goals: Goal[],
  deadline: AbortSignal,
): Promise<void> {
  const { terminal } = session;
  const deleting = goals.includes("delete");
  let original = uid;
  let obstacle: string | undefined;
  for await (const object of versionsOf(session, kind, name, deadline)) {
    original ??= object?.metadata.uid;
    if (deleting) obstacle = object && object.metadata.uid === original ? "It still exists." : undefined;
    else if (object)
      obstacle = goals.map((test) => (typeof test === "string" ? undefined : test(object))).find(Boolean);
    else if (goals.includes("create")) obstacle = "It does not exist.";
    else return terminal.error(notFound(kind, name));
    if (obstacle === undefined) return terminal.print(`${referenceTo(kind, name)} condition met`);
  }
  terminal.error(`Timed out waiting for ${referenceTo(kind, name)}. ${obstacle}`.trimEnd());
}

async function wait(session: Session, args: string[], options: WaitOptions): Promise<void> {
  const goals = options.for;
  if (goals.includes("delete") && goals.length > 1) throw new UserError("--for=delete goes with no other --for.");
  const deadline = session.deadline(options.timeout);
  const chosen = await choose(session, "wait for", args, options);
  if (chosen.length === 0 && !goals.includes("delete"))
    throw new UserError("There is nothing to wait for. Check the selector, or give a name with --for=create.");
  for (const each of chosen) await waitFor(session, each, goals, deadline);
}

export function addWait(program: Command, session: Session): void {
  withSelection(program.command("wait"))
    .description("wait until objects reach a state")
    .requiredOption(
      "--for <goal>",
      "condition=NAME[=STATUS], jsonpath={PATH}[=VALUE], create or delete; may be repeated",
      goal,
    )
    .addOption(timeoutOption("give up after this long; 0 looks once").default(30 * second, "30s"))
    .addHelpText(
      "after",
      examples({
        "A host that has yet to enrol": "wait host/web-1 --for=create --for=condition=Ready --timeout 5m",
        "A field's value": "wait containers --all --for=jsonpath={.status.update.state}=UpToDate",
      }),
    )
    .action((args: string[], options: WaitOptions) => wait(session, args, options));
}
