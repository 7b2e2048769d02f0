import type { Command } from "commander";
import { Connector, findCondition, type Kind, Notifier, UserError } from "../../api/index.js";
import { pathOf } from "../../client/http.js";
import { examples } from "../help.js";
import { isObjectNotFound, notFoundMessage } from "../objects/targets.js";
import { watchObject } from "../objects/watch.js";
import { requiredText } from "../response-fields.js";
import type { Session } from "../session.js";
import { printTable } from "../terminal/table.js";

async function post(session: Session, kind: Kind, name: string, subresource: string): Promise<unknown> {
  const client = await session.client();
  return client.request("POST", pathOf(kind, name, subresource)).catch((error: unknown) => {
    throw isObjectNotFound(error) ? new UserError(notFoundMessage(kind, name)) : error;
  });
}

function printConnector({ terminal }: Session, { status }: Connector): void {
  const ready = findCondition(status.conditions, "Ready");
  if (ready?.status !== "True") throw new UserError(ready?.message ?? "The connector has not synced yet.");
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
  printTable(terminal, routes ?? endpoints ?? [], "The service is reachable, but lists nothing for this user.");
}

async function sync(session: Session, name: string): Promise<void> {
  await post(session, Connector, name, "sync");
  for await (const connector of watchObject(session, Connector, name)) {
    if (!connector || connector.metadata.deletionTimestamp) throw new UserError(`Connector ${name} was deleted.`);
    const { lastCheck, endpoints = [] } = connector.status;
    if (lastCheck && endpoints.every(({ state }) => state !== "Found")) return printConnector(session, connector);
  }
}

export function addIntegrationCommands(program: Command, session: Session): void {
  const testHelp = examples({
    "Check that a notifier works": "notifier test chat",
    "List sent and pending notifications": "get notifications",
  });
  program
    .command("notifier")
    .description("test the services that receive notifications")
    .addHelpText("after", testHelp)
    .command("test")
    .description("send a test message and print the result")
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
    .description("sync with the service now, and list its endpoints or routes")
    .argument("<connector>")
    .addHelpText("after", syncHelp)
    .action((name: string) => sync(session, name));
}
