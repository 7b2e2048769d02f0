import { type Command, Option } from "commander";
import {
  Container,
  ContainerUpdate,
  ignoring,
  isObjectName,
  movesOf,
  resultOfUpdate,
  UserError,
} from "../../api/index.js";
import { pathOf } from "../../client/http.js";
import type { Client } from "../../client/index.js";
import { examples } from "../help.js";
import { formatReference } from "../objects/targets.js";
import { watchObject } from "../objects/watch.js";
import { timeoutOption } from "../options.js";
import { requiredText } from "../response-fields.js";
import type { Session } from "../session.js";

/**
 * The Container object for HOST/CONTAINER, or for the name that "get containers" shows. It is looked up,
 * since that name may end in a hash.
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

interface AttemptOptions {
  wait: boolean;
  waitProbation?: boolean;
  data?: boolean;
  timeout?: number;
}

async function waitUntilFinished(
  session: Session,
  name: string,
  { waitProbation, timeout }: AttemptOptions,
): Promise<ContainerUpdate | undefined> {
  const unfinished = ["Pending", "Running", "RollingBack", ...(waitProbation ? ["OnProbation"] : [])];
  let shown = "";
  for await (const attempt of watchObject(session, ContainerUpdate, name, session.deadline(timeout || undefined))) {
    if (!attempt)
      throw new UserError(`ContainerUpdate "${name}" was deleted before it ended. See "sentinelctl get containers".`);
    const result = resultOfUpdate(attempt);
    if (!unfinished.includes(result)) return attempt;
    const { message, probation } = attempt.status;
    const progress =
      result === "OnProbation" ? `On probation until ${probation?.until}` : message ? `${result}: ${message}` : result;
    if (progress !== shown) session.terminal.note(progress);
    shown = progress;
  }
  return undefined;
}

async function attempt(
  session: Session,
  verb: "update" | "rollback",
  target: string,
  options: AttemptOptions,
): Promise<void> {
  const { terminal } = session;
  const client = await session.client();
  const { metadata } = await findContainer(client, target);
  const body = options.data ? { data: true } : undefined;
  const created = await client.request("POST", pathOf(Container, metadata.name, verb), { body });
  const name = requiredText(created, "metadata.name");
  terminal.print(`${formatReference(ContainerUpdate, name)} created`);
  if (!options.wait) return;
  const finished = await waitUntilFinished(session, name, options);
  if (!finished)
    return terminal.error(`The ${verb} of ${target} is still in progress. See "sentinelctl history ${target}".`, 2);
  const { spec, status } = finished;
  for (const { message } of status.warnings ?? []) terminal.warn(message);
  if (status.phase === "Succeeded") {
    const done = { Update: "was updated to", Pull: "was left as it is, after pulling", Rollback: "was rolled back to" };
    for (const { container, image } of movesOf(finished))
      terminal.print(`${spec.members ? `${spec.host}/${container}` : target} ${done[spec.action]} ${image}`);
    const { phase, until, message } = status.probation ?? {};
    if (phase === "Running")
      terminal.note(`It is on probation until ${until}, and is rolled back if it fails before then.`);
    if (phase === "Inconclusive") terminal.warn(`Its probation ended with no verdict. ${message ?? ""}`);
    return;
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

export function addUpdateCommands(program: Command, session: Session): void {
  const descriptions = {
    update: "update one container or its stack now, without waiting for a window or an approval",
    rollback: "return one container or its stack to the image and configuration from before its last update",
  };
  for (const verb of ["update", "rollback"] as const) {
    const command = program
      .command(verb)
      .description(descriptions[verb])
      .argument("<host/container>")
      .option("--no-wait", "return immediately, without waiting for the result")
      .addOption(timeoutOption())
      .addHelpText("after", examples({ "Exits with 1 unless it succeeds": `${verb} web-1/nginx` }))
      .action((target: string, options: AttemptOptions) => attempt(session, verb, target, options));
    if (verb === "update")
      command.addOption(new Option("--wait-probation", "also wait until its probation ends").conflicts("wait"));
    else command.option("--data", "also restore the snapshot from before the update, and set the present data aside");
  }
}
