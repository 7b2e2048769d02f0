import type { Command } from "commander";
import { Container, ContainerUpdate, ignoring, isObjectName, UserError } from "../api/index.js";
import { pathOf } from "../client/http.js";
import type { Client } from "../client/index.js";
import { timeoutOption } from "./arguments.js";
import { versionsOf } from "./follow.js";
import { examples } from "./help.js";
import { requiredText } from "./replies.js";
import type { Session } from "./session.js";
import { referenceTo } from "./targets.js";

/**
 * The Container object for HOST/CONTAINER, or for the name that "get containers" shows. The one cannot be worked out
 * from the other, since that name may end in a hash.
 */
export async function findContainer(client: Client, text: string): Promise<Container> {
  const listed = isObjectName(text) && (await client.get(Container, text).catch(ignoring("NotFound")));
  if (listed) return listed;
  const [, host = "", name] = /^([^/]+)\/([\w.-]+)$/.exec(text) ?? [];
  if (!isObjectName(host)) throw new UserError(`"${text}" is not HOST/CONTAINER. Write it like web-1/nginx.`);
  const [container] = (await client.list(Container, { fieldSelector: `spec.host=${host},spec.name=${name}` })).items;
  if (container) return container;
  throw new UserError(`There is no container "${name}" on a host "${host}". See "sentinelctl get containers".`);
}

async function untilFinished(session: Session, name: string, timeout?: number): Promise<ContainerUpdate | undefined> {
  let shown = "";
  for await (const attempt of versionsOf(session, ContainerUpdate, name, session.deadline(timeout || undefined))) {
    if (!attempt)
      throw new UserError(`ContainerUpdate "${name}" was deleted before it ended. See "sentinelctl get containers".`);
    const { phase, message } = attempt.status;
    if (phase !== "Pending" && phase !== "Running") return attempt;
    const progress = message ? `${phase}: ${message}` : phase;
    if (progress !== shown) session.terminal.note(progress);
    shown = progress;
  }
  return undefined;
}

interface AttemptOptions {
  wait: boolean;
  timeout?: number;
}

async function attempt(
  session: Session,
  verb: "update" | "rollback",
  target: string,
  { wait, timeout }: AttemptOptions,
): Promise<void> {
  const { terminal } = session;
  const client = await session.client();
  const { metadata } = await findContainer(client, target);
  const name = requiredText(await client.request("POST", pathOf(Container, metadata.name, verb)), "metadata.name");
  terminal.print(`${referenceTo(ContainerUpdate, name)} created`);
  if (!wait) return;
  const finished = await untilFinished(session, name, timeout);
  if (!finished) return terminal.error(`The ${verb} of ${target} goes on. See "sentinelctl history ${target}".`, 2);
  const { spec, status } = finished;
  for (const { message } of status.warnings ?? []) terminal.warn(message);
  if (status.phase === "Succeeded") {
    const done = { Update: "was updated to", Pull: "was left as it is, after pulling", Rollback: "was rolled back to" };
    return terminal.print(`${target} ${done[spec.action]} ${spec.image}`);
  }
  if (status.logs)
    terminal.note(
      `Last log lines:\n${status.logs
        .trimEnd()
        .replace(/\r?\n|^/g, "$&  | ")
        .replaceAll("\r\n", "\n")}`,
    );
  const reason = status.reason ? ` (${status.reason})` : "";
  const why = status.message ?? `See "sentinelctl describe containerupdate ${name}".`;
  terminal.error(`The ${verb} of ${target} ended as ${status.phase}${reason}. ${why}`);
}

export function addContainerCommands(program: Command, session: Session): void {
  const descriptions = {
    update: "update one container now, whatever its windows and approvals",
    rollback: "return one container to the image and configuration from before its last update",
  };
  for (const verb of ["update", "rollback"] as const) {
    program
      .command(verb)
      .description(descriptions[verb])
      .argument("<host/container>")
      .option("--no-wait", "return at once, and do not follow it to its end")
      .addOption(timeoutOption())
      .addHelpText("after", examples({ "Exits with 1 unless it succeeds": `${verb} web-1/nginx` }))
      .action((target: string, options: AttemptOptions) => attempt(session, verb, target, options));
  }
}
