import { type Command, Option } from "commander";
import { builtInRoles, ScimConnection } from "../../api/index.js";
import { pathOf } from "../../client/http.js";
import { examples } from "../help.js";
import { requiredText } from "../response-fields.js";
import type { Session } from "../session.js";

interface CreateOptions {
  role?: ScimConnection["spec"]["defaultRole"];
  group?: string;
  identityProvider?: string;
}

async function printToken(session: Session, name: string): Promise<void> {
  const reply = await (await session.client()).request("POST", pathOf(ScimConnection, name, "secret"));
  session.terminal.print(requiredText(reply, "token"));
  session.terminal.note(
    `Give the directory this token, and the address ${requiredText(reply, "url")}. The token is not shown again.`,
  );
}

async function create(session: Session, name: string, { role, group, identityProvider }: CreateOptions): Promise<void> {
  const client = await session.client();
  await client.create(ScimConnection, { metadata: { name }, spec: { defaultRole: role, group, identityProvider } });
  await printToken(session, name);
}

export function addScimCommands(program: Command, session: Session): void {
  const help = examples({
    "Let a directory provision users": "scim create entra --identity-provider entra",
    "Replace its token": "scim token entra",
    "List the connections": "get scim",
    "Delete a connection and keep its users": "delete scim entra",
  });
  const scim = program
    .command("scim")
    .description("create tokens for directories that provision users")
    .addHelpText("after", help);
  const add = (name: string, description: string): Command =>
    scim.command(name).description(description).argument("<name>", "the ScimConnection").addHelpText("after", help);
  add("create", "create a connection and print its token")
    .addOption(
      new Option("--role <role>", "the role that its users start with (default: viewer)").choices(
        Object.keys(builtInRoles),
      ),
    )
    .option("--group <name>", "a Group that its users join")
    .option("--identity-provider <name>", "the IdentityProvider that its users sign in with")
    .action((name: string, options: CreateOptions) => create(session, name, options));
  add("token", "print a new token; the old one stops working").action((name: string) => printToken(session, name));
}
