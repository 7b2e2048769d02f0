import { type Command, Option } from "commander";
import { ignoring, User, UserError, valueAt } from "../api/index.js";
import { type HttpClient, pathOf } from "../client/http.js";
import { examples } from "./help.js";
import { optionalText, requiredList, requiredText } from "./replies.js";
import type { Session } from "./session.js";
import { printTable } from "./table.js";
import { notFound } from "./targets.js";

interface TokenOptions {
  name: string;
  permission?: string[];
  expiresIn?: string;
  revoke?: string;
}

/** What a command on one user works with. */
interface Subject {
  session: Session;
  client: HttpClient;
  /** Of the User object. */
  name: string;
}

/** By the object's name, or else by the username. */
async function subjectOf(session: Session, given: string): Promise<Subject> {
  const client = await session.client();
  const fieldSelector = `spec.username=${given.replace(/[\\,=]/g, "\\$&")}`;
  const user =
    (await client.get(User, given).catch(ignoring("NotFound"))) ??
    (await client.list(User, { fieldSelector })).items[0];
  if (!user) throw new UserError(notFound(User, given));
  return { session, client, name: user.metadata.name };
}

function manage({ client, name }: Subject, method: string, action: string, body?: object): Promise<unknown> {
  return client.request(method, `/api/auth/users/${name}/${action}`, { body });
}

async function rowsAt(client: HttpClient, path: string): Promise<unknown[]> {
  return requiredList({ items: await client.request("GET", path) }, "items");
}

function showLink({ terminal }: Session, reply: unknown): void {
  const [warning, sentTo] = [optionalText(reply, "warning"), optionalText(reply, "sent_to")];
  const terms = `sets the password of ${requiredText(reply, "username")}, once, until ${requiredText(reply, "expires_at")}`;
  if (warning) terminal.warn(warning);
  terminal.print(sentTo ? `link mailed to ${sentTo}` : requiredText(reply, "link"));
  terminal.note(`The link ${terms}.`);
}

async function listUsers(session: Session): Promise<void> {
  const rows = (await rowsAt(await session.client(), "/api/auth/users")).map((user) => ({
    Name: requiredText(user, "id"),
    Username: requiredText(user, "username"),
    Role: requiredText(user, "role_id"),
    State: ["disabled", "locked"].find((state) => valueAt(user, [state])) ?? "active",
    Password: valueAt(user, ["has_password"]) ? "set" : undefined,
    "Two-Factor": requiredList(user, "two_factor").join(","),
  }));
  printTable(session.terminal, rows, "There are no users.");
}

async function listTokens({ session, client, name }: Subject): Promise<void> {
  const rows = (await rowsAt(client, pathOf(User, name, "tokens"))).map((token) => ({
    Id: requiredText(token, "id"),
    Name: requiredText(token, "name"),
    Permissions: String(valueAt(token, ["permissions"]) ?? "all"),
    Expires: optionalText(token, "expires_at") ?? "never",
    "Last-Used": optionalText(token, "last_used_at") ?? "never",
  }));
  printTable(session.terminal, rows, `User "${name}" has no tokens.`);
}

async function makeOrRevokeToken({ session, client, name }: Subject, options: TokenOptions): Promise<void> {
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

async function setPassword({ session, client, name }: Subject): Promise<void> {
  const { newPassword } = await import("./prompt.js");
  await client.request("PUT", pathOf(User, name, "password"), { body: { password: await newPassword(session) } });
}

export function addUserCommands(program: Command, session: Session): void {
  const help = examples({
    "Invite somebody": "user invite ana --role operator --email ana@example.com",
    "On the server's machine, let a locked-out admin back in": "user recover admin",
    "A token for a pipeline":
      "user token deployer --name ci --permission containers.view,containers.update --expires-in 90d",
  });
  const user = program.command("user").description("manage users' credentials").addHelpText("after", help);
  const add = (name: string, description: string): Command =>
    user.command(name).description(description).addHelpText("after", help);
  const onUser = <O>(
    name: string,
    description: string,
    action: (subject: Subject, options: O) => Promise<void>,
  ): Command =>
    add(name, description)
      .argument("<user>", "a User's name, or a username")
      .action(async (given: string, options: O) => action(await subjectOf(session, given), options));
  const simple = (
    name: string,
    description: string,
    done: string,
    action: (subject: Subject) => Promise<unknown>,
  ): Command =>
    onUser(name, description, async (subject) => {
      await action(subject);
      session.terminal.print(`user/${subject.name} ${done}`);
    });

  add("list", "show who can sign in, and who is locked out").action(() => listUsers(session));
  add("invite", "make a user, and mail or print the link that sets their password")
    .argument("<username>")
    .addOption(
      new Option("--role <role>", "their role").choices(["admin", "operator", "viewer", "none"]).default("viewer"),
    )
    .option("--email <address>", "their address, to which the link goes if the server can send mail")
    .action(async (username: string, { role, email }: { role: string; email?: string }) => {
      const body = { username, role_id: role, email };
      showLink(session, await (await session.client()).request("POST", "/api/auth/invitations", { body }));
    });
  onUser(
    "link",
    "print a link that sets a user's password, in place of any earlier one",
    async (subject, options: object) => showLink(session, await manage(subject, "POST", "password-link", options)),
  ).option("--send", "mail it instead, if that can be done");
  simple("password", "set a user's password, from the terminal or standard input", "has a new password", setPassword);
  simple("unlock", "lift the lock that failed sign-ins caused", "unlocked", (subject) =>
    manage(subject, "POST", "unlock"),
  );
  simple("sign-out", "end all of a user's logins", "signed out", (subject) => manage(subject, "DELETE", "sessions"));
  simple("reset-2fa", "turn off a user's second factors, and end their logins", "has no second factor", (subject) =>
    manage(subject, "DELETE", "two-factor"),
  );
  onUser(
    "recover",
    "enable and unlock a user, remove their password, second factors and passkeys, and print a link",
    async (subject) => showLink(session, await manage(subject, "POST", "recover")),
  );
  onUser("tokens", "list a user's API tokens, with their last use", listTokens);
  onUser("token", "print a new API token for a user, or revoke one", makeOrRevokeToken)
    .option("--name <text>", "what the token is for", "sentinelctl")
    .option("--permission <names>", "the most that it may do; may be repeated", (text, earlier: string[] = []) => [
      ...earlier,
      ...text.split(","),
    ])
    .option("--expires-in <duration>", "how long it lasts (default: until it is revoked)")
    .addOption(
      new Option("--revoke <id>", 'revoke this token; "user tokens" shows the ids').conflicts([
        "name",
        "permission",
        "expiresIn",
      ]),
    );
}
