import type { Command } from "commander";
import { Host, UserError } from "../../api/index.js";
import { examples } from "../help.js";
import { getObject } from "../objects/targets.js";
import { outputOption } from "../options.js";
import { optionalText, requiredList } from "../response-fields.js";
import type { Session } from "../session.js";
import { serialize } from "../terminal/printers.js";
import { printPlan } from "./plan-table.js";
import { findContainer } from "./update-now.js";

interface PlanOptions {
  host?: string;
  output?: "wide" | "yaml" | "json";
}

async function plan(session: Session, target: string | undefined, options: PlanOptions): Promise<void> {
  const { terminal, clock } = session;
  const { output } = options;
  if (target !== undefined && options.host !== undefined)
    throw new UserError("Specify the host once, as an argument or with --host.");
  const client = await session.client();
  const container = target?.includes("/") ? (await findContainer(client, target)).spec : undefined;
  const host = container?.host ?? target ?? options.host;
  if (host !== undefined && !container) await getObject(client, Host, host);
  const items = requiredList(await client.request("GET", "/api/plan", { query: { host } }), "items").filter(
    (item) => !container || optionalText(item, "container") === container.name,
  );
  if (output === "yaml" || output === "json") return terminal.print(await serialize(output, { items }));
  printPlan(terminal, items, clock.now(), output === "wide");
}

export function addPlan(program: Command, session: Session): void {
  program
    .command("plan")
    .description("show what will happen to containers and when, grouping those with the same outcome")
    .argument("[host[/container]]")
    .option("--host <name>", "only the containers of this host")
    .addOption(outputOption("wide", "yaml", "json"))
    .addHelpText(
      "after",
      examples({
        "The whole fleet": "plan",
        "Each container of a host, with why and what to do": "plan web-1 -o wide",
        "One container": "plan web-1/nginx -o yaml",
      }),
    )
    .action((target: string | undefined, options: PlanOptions) => plan(session, target, options));
}
