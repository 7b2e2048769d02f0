import type { Command } from "commander";
import { Connector, findCondition, type Kind, Notifier, UserError } from "../api/index.js";
import { pathOf } from "../client/http.js";
import { versionsOf } from "./follow.js";
import { examples } from "./help.js";
import { requiredText } from "./replies.js";
import type { Session } from "./session.js";
import { printTable } from "./table.js";
import { isMissing, notFound } from "./targets.js";

async function post(session: Session, kind: Kind, name: string, subresource: string): Promise<unknown> {
  const client = await session.client();
  return client.request("POST", pathOf(kind, name, subresource)).catch((error: unknown) => {
    throw isMissing(error) ? new UserError(notFound(kind, name)) : error;
  });
}

function show({ terminal }: Session, { status }: Connector): void {
  const ready = findCondition(status.conditions, "Ready");
  if (ready?.status !== "True") throw new UserError(ready?.message ?? "It has not been read.");
  const routes = status.routes?.map(({ url, forwardHost, forwardPort }) => ({
    url,
    to: `${forwardHost}:${forwardPort}`,
  }));
  const endpoints = status.endpoints?.map(({ id, name, state, host, message }) => ({
    id: String(id),
    endpoint: name,
    state,
    host,
    message,
  }));
  printTable(terminal, routes ?? endpoints ?? [], "It answers, and shows this user nothing.");
}

async function sync(session: Session, name: string): Promise<void> {
  await post(session, Connector, name, "sync");
  for await (const connector of versionsOf(session, Connector, name)) {
    if (!connector || connector.metadata.deletionTimestamp) throw new UserError(`Connector ${name} was deleted.`);
    const { lastCheck, endpoints = [] } = connector.status;
    if (lastCheck && endpoints.every(({ state }) => state !== "Found")) return show(session, connector);
  }
}

export function addIntegrationCommands(program: Command, session: Session): void {
  const testHelp = examples({
    "See that one works": "notifier test chat",
    "See what was sent, and what waits": "get notifications",
  });
  program
    .command("notifier")
    .description("work with the services that are told of rollouts and hosts")
    .addHelpText("after", testHelp)
    .command("test")
    .description("send a test message now, and say what became of it")
    .argument("<notifier>")
    .addHelpText("after", testHelp)
    .action(async (name: string) =>
      session.terminal.print(requiredText(await post(session, Notifier, name, "test"), "message")),
    );

  const syncHelp = examples({ "After adding an endpoint in Portainer": "connector sync portainer" });
  program
    .command("connector")
    .description("work with Portainer and Nginx Proxy Manager")
    .addHelpText("after", syncHelp)
    .command("sync")
    .description("read the service now, and list its endpoints or routes")
    .argument("<connector>")
    .addHelpText("after", syncHelp)
    .action((name: string) => sync(session, name));
}
