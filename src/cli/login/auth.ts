import type { Command } from "commander";
import { apiGroup, UserError, valueAt } from "../../api/index.js";
import type { HttpClient } from "../../client/http.js";
import { examples } from "../help.js";
import { resolveKind } from "../objects/targets.js";
import { outputOption } from "../options.js";
import { optionalText, requiredList, requiredText } from "../response-fields.js";
import type { Session } from "../session.js";
import { serialize } from "../terminal/printers.js";
import { printTable } from "../terminal/table.js";

interface CanIOptions {
  list?: boolean;
  quiet?: boolean;
  subresource?: string;
}

function createReview(client: HttpClient, group: string, kind: string, spec?: object): Promise<unknown> {
  const apiVersion = `${group}.k8s.io/v1`;
  return client.request("POST", `/apis/${apiVersion}/${kind.toLowerCase()}s`, { body: { apiVersion, kind, spec } });
}

export async function whoami(client: HttpClient): Promise<{ username: string; reply: unknown }> {
  const reply = await createReview(client, "authentication", "SelfSubjectReview");
  return { username: requiredText(reply, "status.userInfo.username"), reply };
}

async function listRules(session: Session): Promise<void> {
  const reply = await createReview(await session.client(), "authorization", "SelfSubjectRulesReview", {});
  const rows = requiredList(reply, "status.resourceRules").map((rule) => ({
    Resources: requiredList(rule, "resources").join(","),
    Verbs: requiredList(rule, "verbs").join(","),
  }));
  printTable(session.terminal, rows, "You have no permissions on any kind. Ask an admin for a role.");
}

async function canI(
  session: Session,
  [verb, target, nameArgument]: (string | undefined)[],
  options: CanIOptions,
): Promise<void> {
  const { terminal } = session;
  if (options.list) return listRules(session);
  if (verb === undefined || target === undefined)
    throw new UserError('Specify a verb and a kind, as in "delete hosts", or --list.');
  const [word = "", name = nameArgument] = target.split("/");
  const resource = word === "*" ? word : (await resolveKind(word)).plural;
  const resourceAttributes = { verb, group: apiGroup, resource, name, subresource: options.subresource };
  const reply = await createReview(await session.client(), "authorization", "SelfSubjectAccessReview", {
    resourceAttributes,
  });
  const allowed = valueAt(reply, ["status", "allowed"]) === true;
  const reason = optionalText(reply, "status.reason");
  if (!allowed) terminal.exitWith(1);
  if (options.quiet) return;
  terminal.print(allowed ? "yes" : "no");
  if (reason) terminal.note(reason);
}

export function addAuthCommands(program: Command, session: Session): void {
  const { terminal } = session;
  const help = examples({
    "Exits with 1 if not": "auth can-i delete hosts",
    "Everything that you may do": "auth can-i --list",
    "Your username and groups": "auth whoami",
  });
  const auth = program.command("auth").description("ask who you are and what you may do").addHelpText("after", help);
  auth
    .command("can-i")
    .description("ask whether you may do something")
    .argument("[verb]", "get, list, watch, create, update, patch, delete or *")
    .argument("[kind[/name]]")
    .argument("[name]")
    .option("--list", "list everything that you may do")
    .option("--subresource <name>", "ask about a subresource, such as status")
    .option("-q, --quiet", "print nothing, and only set the exit code")
    .addHelpText("after", help)
    .action((verb, target, name, options: CanIOptions) => canI(session, [verb, target, name], options));
  auth
    .command("whoami")
    .description("print your username")
    .addOption(outputOption("yaml", "json"))
    .addHelpText("after", help)
    .action(async ({ output }: { output?: "yaml" | "json" }) => {
      const { username, reply } = await whoami(await session.client());
      if (output) return terminal.print(await serialize(output, reply));
      const groups = valueAt(reply, ["status", "userInfo", "groups"]);
      const rows = [{ Attribute: "Username", Value: username }];
      if (Array.isArray(groups)) rows.push({ Attribute: "Groups", Value: groups.join(",") });
      printTable(terminal, rows, "");
    });
}
