import { type Command, Option } from "commander";
import type { ApiObject, Kind } from "../../api/index.js";
import { examples } from "../help.js";
import { timeoutOption } from "../options.js";
import type { Session } from "../session.js";
import { dryRunOption, printResult, type ResultOptions } from "./results.js";
import { type SelectionOptions, selectObjects, withSelectionOptions } from "./selection.js";
import { formatReference, isObjectNotFound, notFoundMessage } from "./targets.js";
import { watchObject } from "./watch.js";

interface DeleteOptions extends SelectionOptions, ResultOptions {
  ignoreNotFound?: boolean;
  wait: boolean;
  timeout?: number;
  cascade: keyof typeof propagationPolicies;
}

const propagationPolicies = { background: "Background", foreground: "Foreground", orphan: "Orphan" } as const;

async function waitUntilDeleted(
  session: Session,
  kind: Kind,
  { metadata }: ApiObject,
  deadline: AbortSignal,
): Promise<void> {
  const notice = `Waiting for ${metadata.finalizers?.join(", ")} to release ${formatReference(kind, metadata.name)}. Ctrl-C leaves the deletion pending.`;
  const cancel = session.clock.after(2000, () => session.terminal.note(notice));
  try {
    for await (const object of watchObject(session, kind, metadata.name, deadline)) {
      if (object?.metadata.uid !== metadata.uid) return;
    }
    session.terminal.error(
      `${formatReference(kind, metadata.name)} still exists. It will be deleted when its finalizers are removed.`,
      2,
    );
  } finally {
    cancel();
  }
}

async function remove(session: Session, args: string[], options: DeleteOptions): Promise<void> {
  const { terminal } = session;
  const dryRun = options.dryRun !== "none";
  const selected = await selectObjects(session, "delete", args, options);
  const client = await session.client();
  const terminating: { kind: Kind; object: ApiObject }[] = [];
  for (const { kind, name, uid } of selected) {
    try {
      const object = await client.delete(kind, name, {
        dryRun,
        preconditions: { uid },
        propagationPolicy: propagationPolicies[options.cascade],
      });
      await printResult(session, { dryRun: dryRun ? "server" : "none" }, kind, object, "deleted");
      if (object.metadata.finalizers?.length) terminating.push({ kind, object });
    } catch (error) {
      if (!isObjectNotFound(error)) throw error;
      if (!uid && !options.ignoreNotFound) terminal.error(notFoundMessage(kind, name));
    }
  }
  const deadline = session.deadline(options.timeout || undefined);
  if (options.wait && !dryRun)
    for (const { kind, object } of terminating) await waitUntilDeleted(session, kind, object, deadline);
}

export function addDelete(program: Command, session: Session): void {
  withSelectionOptions(program.command("delete"))
    .description("delete objects")
    .option("--ignore-not-found", "a missing name is not an error")
    .option("--no-wait", "do not wait for finalizers")
    .addOption(timeoutOption())
    .addOption(
      new Option("--cascade <how>", "how to delete its dependents")
        .choices(Object.keys(propagationPolicies))
        .default("background"),
    )
    .addOption(dryRunOption())
    .addHelpText(
      "after",
      examples({
        "One policy": "delete policy web",
        "Every object in a file": "delete -f policy.yaml",
        "Tokens that have expired": "delete tokens --field-selector status.phase=Expired",
      }),
    )
    .action((args: string[], options: DeleteOptions) => remove(session, args, options));
}
