import { type Command, Option } from "commander";
import { ignoring, User, UserError, valueAt } from "../../api/index.js";
import { type HttpClient, pathOf } from "../../client/http.js";
import { examples } from "../help.js";
import { notFoundMessage } from "../objects/targets.js";
import { toFieldSelector } from "../objects/watch.js";
import { optionalText, requiredList, requiredText } from "../response-fields.js";
import type { Session } from "../session.js";
import { printTable } from "../terminal/table.js";

interface TokenOptions {
  name: string;
  permission?: string[];
  expiresIn?: string;
  revoke?: string;
}

/** The user that a command acts on. */
interface UserTarget {
  session: Session;
  client: HttpClient;
  /** The name of the User object. */
  name: string;
}

/** Looks up the object's name first, then the username. */
async function findUser(session: Session, nameOrUsername: string): Promise<UserTarget> {
  const client = await session.client();
  const user =
    (await client.get(User, nameOrUsername).catch(ignoring("NotFound"))) ??
    (await client.list(User, toFieldSelector({ "spec.username": nameOrUsername }))).items[0];
  if (!user) throw new UserError(notFoundMessage(User, nameOrUsername));
  return { session, client, name: user.metadata.name };
}

function requestUserAction(
  { client, name }: UserTarget,
  method: string,
  action: string,
  body?: object,
): Promise<unknown> {
  return client.request(method, `/api/auth/users/${name}/${action}`, { body });
}

async function getList(client: HttpClient, path: string): Promise<unknown[]> {
  return requiredList({ items: await client.request("GET", path) }, "items");
}

function printLink({ terminal }: Session, reply: unknown): void {
  const [warning, sentTo] = [optionalText(reply, "warning"), optionalText(reply, "sent_to")];
  const terms = `sets the password of ${requiredText(reply, "username")}, once, until ${requiredText(reply, "expires_at")}`;
  if (warning) terminal.warn(warning);
  terminal.print(sentTo ? `link mailed to ${sentTo}` : requiredText(reply, "link"));
  terminal.note(`The link ${terms}.`);
}

async function listUsers(session: Session): Promise<void> {
  const rows = (await getList(await session.client(), "/api/auth/users")).map((user) => ({
    Name: requiredText(user, "id"),
    Username: requiredText(user, "username"),
    Role: requiredText(user, "role_id"),
    State: ["disabled", "locked"].find((state) => valueAt(user, [state])) ?? "active",
    Password: valueAt(user, ["has_password"]) ? "set" : undefined,
    "Two-Factor": requiredList(user, "two_factor").join(","),
  }));
  printTable(session.terminal, rows, "There are no users.");
}

async function listTokens({ session, client, name }: UserTarget): Promise<void> {
  const rows = (await getList(client, pathOf(User, name, "tokens"))).map((token) => ({
    Id: requiredText(token, "id"),
    Name: requiredText(token, "name"),
    Permissions: String(valueAt(token, ["permissions"]) ?? "all"),
    Expires: optionalText(token, "expires_at") ?? "never",
    "Last-Used": optionalText(token, "last_used_at") ?? "never",
  }));
  printTable(session.terminal, rows, `User "${name}" has no tokens.`);
}

async function createOrRevokeToken({ session, client, name }: UserTarget, options: TokenOptions): Promise<void> {
  const { terminal } = session;
  if (options.revoke !== undefined) {
    await client.request("DELETE", pathOf(User, name, "tokens", options.revoke));
    return terminal.print(`token ${options.revoke} revoked`);
  }
  const body = { name: options.name, permissions: options.permission, expires_in: options.expiresIn };
  const reply = await client.request("POST", pathOf(User, name, "tokens"), { body });
  terminal.print(requiredText(reply, "token"));
  terminal.note(
    `It is not shown again. To revoke it: sentinelctl user token ${name} --revoke ${requiredText(reply, "id")}`,
  );
}

async function setPassword({ session, client, name }: UserTarget): Promise<void> {
  const { askNewPassword } = await import("../terminal/prompt.js");
  await client.request("PUT", pathOf(User, name, "password"), { body: { password: await askNewPassword(session) } });
}

export function addUserCommands(program: Command, session: Session): void {
  const help = examples({
    "Invite a user": "user invite ana --role operator --email ana@example.com",
    "On the server's machine, let a locked-out admin back in": "user recover admin",
    "A token for a pipeline":
      "user token deployer --name ci --permission containers.view,containers.update --expires-in 90d",
  });
  const user = program.command("user").description("manage users' credentials").addHelpText("after", help);
  const add = (name: string, description: string): Command =>
    user.command(name).description(description).addHelpText("after", help);
  const addUserCommand = <O>(
    name: string,
    description: string,
    action: (target: UserTarget, options: O) => Promise<void>,
  ): Command =>
    add(name, description)
      .argument("<user>", "a User's name, or a username")
      .action(async (nameOrUsername: string, options: O) => action(await findUser(session, nameOrUsername), options));
  const addSimpleCommand = (
    name: string,
    description: string,
    done: string,
    action: (target: UserTarget) => Promise<unknown>,
  ): Command =>
    addUserCommand(name, description, async (target) => {
      await action(target);
      session.terminal.print(`user/${target.name} ${done}`);
    });

  add("list", "show who can sign in, and who is locked out").action(() => listUsers(session));
  add("invite", "create a user, and email or print the link that sets their password")
    .argument("<username>")
    .addOption(
      new Option("--role <role>", "their role").choices(["admin", "operator", "viewer", "none"]).default("viewer"),
    )
    .option("--email <address>", "their email address; the link is sent there if the server can send mail")
    .action(async (username: string, { role, email }: { role: string; email?: string }) => {
      const body = { username, role_id: role, email };
      printLink(session, await (await session.client()).request("POST", "/api/auth/invitations", { body }));
    });
  addUserCommand(
    "link",
    "print a link that sets a user's password, replacing any earlier link",
    async (target, options: object) =>
      printLink(session, await requestUserAction(target, "POST", "password-link", options)),
  ).option("--send", "email the link instead, if possible");
  addSimpleCommand(
    "password",
    "set a user's password, from the terminal or standard input",
    "has a new password",
    setPassword,
  );
  addSimpleCommand("unlock", "unlock a user after too many failed sign-ins", "unlocked", (target) =>
    requestUserAction(target, "POST", "unlock"),
  );
  addSimpleCommand("sign-out", "end all of a user's logins", "signed out", (target) =>
    requestUserAction(target, "DELETE", "sessions"),
  );
  addSimpleCommand(
    "reset-2fa",
    "turn off a user's second factors, and end their logins",
    "has no second factor",
    (target) => requestUserAction(target, "DELETE", "two-factor"),
  );
  addUserCommand(
    "recover",
    "enable and unlock a user, remove their password, second factors and passkeys, and print a link",
    async (target) => printLink(session, await requestUserAction(target, "POST", "recover")),
  );
  addUserCommand("tokens", "list a user's API tokens, with their last use", listTokens);
  addUserCommand("token", "print a new API token for a user, or revoke one", createOrRevokeToken)
    .option("--name <text>", "what the token is for", "sentinelctl")
    .option(
      "--permission <names>",
      "limit the token to these permissions; may be repeated",
      (text, previous: string[] = []) => [...previous, ...text.split(",")],
    )
    .option("--expires-in <duration>", "the token's lifetime (default: until it is revoked)")
    .addOption(
      new Option("--revoke <id>", 'revoke this token; "user tokens" shows the ids').conflicts([
        "name",
        "permission",
        "expiresIn",
      ]),
    );
}
