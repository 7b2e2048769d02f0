import { type Command, Option } from "commander";
import type { ApiObject, Kind } from "../api/index.js";
import { timeoutOption } from "./arguments.js";
import { versionsOf } from "./follow.js";
import { examples } from "./help.js";
import { dryRunOption, type OutcomeOptions, report } from "./outcomes.js";
import { choose, type SelectionOptions, withSelection } from "./selection.js";
import type { Session } from "./session.js";
import { isMissing, notFound, referenceTo } from "./targets.js";

interface DeleteOptions extends SelectionOptions, OutcomeOptions {
  ignoreNotFound?: boolean;
  wait: boolean;
  timeout?: number;
  cascade: keyof typeof cascades;
}

const cascades = { background: "Background", foreground: "Foreground", orphan: "Orphan" } as const;

async function untilGone(session: Session, kind: Kind, { metadata }: ApiObject, deadline: AbortSignal): Promise<void> {
  const slow = `Waiting for ${metadata.finalizers?.join(", ")} to release ${referenceTo(kind, metadata.name)}. Ctrl-C leaves the deletion pending.`;
  const cancel = session.clock.after(2000, () => session.terminal.note(slow));
  try {
    for await (const object of versionsOf(session, kind, metadata.name, deadline)) {
      if (object?.metadata.uid !== metadata.uid) return;
    }
    session.terminal.error(`${referenceTo(kind, metadata.name)} is still there. It goes once its finalizers do.`, 2);
  } finally {
    cancel();
  }
}

async function remove(session: Session, args: string[], options: DeleteOptions): Promise<void> {
  const { terminal } = session;
  const dryRun = options.dryRun !== "none";
  const doomed = await choose(session, "delete", args, options);
  const client = await session.client();
  const lingering: { kind: Kind; object: ApiObject }[] = [];
  for (const { kind, name, uid } of doomed) {
    try {
      const object = await client.delete(kind, name, {
        dryRun,
        preconditions: { uid },
        propagationPolicy: cascades[options.cascade],
      });
      await report(session, { dryRun: dryRun ? "server" : "none" }, kind, object, "deleted");
      if (object.metadata.finalizers?.length) lingering.push({ kind, object });
    } catch (error) {
      if (!isMissing(error)) throw error;
      if (!uid && !options.ignoreNotFound) terminal.error(notFound(kind, name));
    }
  }
  const deadline = session.deadline(options.timeout || undefined);
  if (options.wait && !dryRun)
    for (const { kind, object } of lingering) await untilGone(session, kind, object, deadline);
}

export function addDelete(program: Command, session: Session): void {
  withSelection(program.command("delete"))
    .description("delete objects")
    .option("--ignore-not-found", "a missing name is not an error")
    .option("--no-wait", "do not wait for finalizers")
    .addOption(timeoutOption())
    .addOption(
      new Option("--cascade <how>", "what becomes of the objects that it owns")
        .choices(Object.keys(cascades))
        .default("background"),
    )
    .addOption(dryRunOption())
    .addHelpText(
      "after",
      examples({
        "One policy": "delete policy web",
        "All that a file declares": "delete -f policy.yaml",
        "Tokens that have expired": "delete tokens --field-selector status.phase=Expired",
      }),
    )
    .action((args: string[], options: DeleteOptions) => remove(session, args, options));
}
