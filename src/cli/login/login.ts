import { hostname } from "node:os";
import { type Command, Option } from "commander";
import { ignoring, messageOf, UserError, valueAt } from "../api/index.js";
import { type Connection, HttpClient } from "../client/http.js";
import { checkedServer, connectionOf, isToken } from "../client/kubeconfig.js";
import { duration } from "./arguments.js";
import { whoami } from "./auth.js";
import type { BrowserOptions } from "./browser-sign-in.js";
import { ConfigFile } from "./config-file.js";
import { examples } from "./help.js";
import { optionalText } from "./replies.js";
import type { Session } from "./session.js";
import type { SignInOptions } from "./sign-in.js";
import type { TrustOptions } from "./trust.js";

interface LoginOptions extends SignInOptions, BrowserOptions, TrustOptions {
  name?: string;
  token?: string;
  tokenStdin?: boolean;
}

/** In a user's extensions: the id of a token that login made, and so may revoke. */
const extensionName = "sentinel.dev/login";

async function using<T>(connection: Connection, work: (client: HttpClient) => Promise<T>): Promise<T> {
  const client = new HttpClient(connection);
  return work(client).finally(() => client.close());
}

/** What revokes a context's token, if login made it. A failure is only a warning, since the token expires anyway. */
function revocationOf({ terminal }: Session, file: ConfigFile, context: string): () => Promise<void> {
  const extensions = valueAt(file.partOf(context, "user"), ["extensions"]);
  const own = Array.isArray(extensions) && extensions.find((each) => optionalText(each, "name") === extensionName);
  const id = optionalText(own, "extension.tokenId");
  const config = structuredClone(file.content);
  return async () => {
    if (id === undefined) return;
    try {
      await using(await connectionOf(file.path, config, context), (client) =>
        client.request("DELETE", `/api/auth/tokens/${encodeURIComponent(id)}`).catch(ignoring("Unauthorized")),
      );
    } catch (error) {
      terminal.warn(`The token ${id} could not be revoked, and works until it expires. ${messageOf(error)}`);
    }
  };
}

function serverFrom(address: string): string {
  const given = /^\w+:\/\//.test(address) ? address : `https://${address}${/:\d+(\/|$)/.test(address) ? "" : ":8443"}`;
  return checkedServer(given, "The address").replace(/\/+$/, "");
}

async function login(session: Session, address: string | undefined, options: LoginOptions): Promise<void> {
  const [{ pipedLine }, { signInForToken }, { authorityFor }] = await Promise.all([
    import("./prompt.js"),
    import("./sign-in.js"),
    import("./trust.js"),
  ]);
  const search = session.kubeconfigSearch();
  const file = await ConfigFile.forLogin(search);
  const serverOf = (context: string | undefined): string | undefined =>
    context && optionalText(file.partOf(context, "cluster"), "server");
  const chosen = options.name ?? search.context;
  const given = address ?? serverOf(chosen ?? file.current);
  if (!given) throw new UserError("Name the server, like https://sentinel.example.com:8443.");
  const server = serverFrom(given);
  const earlier = [chosen, file.current, ...file.names("context")].find((context) => serverOf(context) === server);
  const name = chosen ?? earlier ?? new URL(server).host;
  // An entry that another context uses is left alone, or that context's token would go to this server.
  const isFree = (entry: string): boolean =>
    [...file.usersOf("cluster", entry), ...file.usersOf("user", entry)].every((context) => context === name);
  let entry = name;
  for (let number = 2; !isFree(entry); number++) entry = `${name}-${number}`;

  const stored = earlier && optionalText(file.partOf(earlier, "cluster"), "certificate-authority-data");
  const ca = await authorityFor(session, server, options, stored && Buffer.from(stored, "base64").toString());
  const supplied = options.tokenStdin ? await pipedLine(session) : options.token;
  const signIn = options.sso ? (await import("./browser-sign-in.js")).signInByBrowser : signInForToken;
  const { token, id } =
    supplied === undefined
      ? await signIn(session, { server, ca }, options, `sentinelctl on ${hostname()}`)
      : { token: supplied.trim(), id: undefined };
  if (!isToken(token)) throw new UserError("That is not a token. Give one that starts with stk_.");
  const { username } = await using({ server, ca, token }, whoami);

  const kept = optionalText(file.partOf(name, "user"), "token") === token;
  const revokeEarlier = revocationOf(session, file, name);
  file.removeContext(name);
  file.set("cluster", entry, { server, "certificate-authority-data": ca && Buffer.from(ca).toString("base64") });
  file.set("user", entry, { token, extensions: id && [{ name: extensionName, extension: { tokenId: id } }] });
  file.set("context", name, { cluster: entry, user: entry });
  file.current = name;
  await file.save();
  if (!kept) await revokeEarlier();
  session.terminal.print(
    `Logged in to ${server} as ${username}. The context "${name}" is now current in ${file.path}.`,
  );
}

async function logout(session: Session): Promise<void> {
  const search = session.kubeconfigSearch();
  const file = await ConfigFile.forLogin(search);
  const name = file.context(search.context);
  await revocationOf(session, file, name)();
  file.removeContext(name);
  await file.save();
  session.terminal.print(`Logged out. The context "${name}" is gone from ${file.path}.`);
}

export function addLoginCommands(program: Command, session: Session): void {
  const byPassword = ["username", "passwordStdin", "code"];
  program
    .command("login")
    .description("sign in to a server, and keep it as the current context")
    .argument("[server]", "its URL, or a host name for port 8443 (default: the current context's)")
    .option("--name <context>", "what to call the context (default: the server's address)")
    .option("-u, --username <name>", "sign in with a password, which is asked for")
    .option("--password-stdin", "read the password from standard input")
    .option("--code <code>", "the second factor's code, or a recovery code")
    .addOption(
      new Option("--sso [provider]", "sign in at an identity provider, in a browser").conflicts([
        ...byPassword,
        "token",
        "tokenStdin",
      ]),
    )
    .addOption(
      new Option(
        "--no-browser",
        "with --sso, print a link to open elsewhere, and ask for the code that it shows",
      ).implies({ sso: true }),
    )
    .option("--ttl <duration>", "how long a sign-in with a password or a browser lasts", duration, "30d")
    .addOption(new Option("--token-stdin", "read an API token from standard input").conflicts(byPassword))
    .addOption(
      new Option("--token <token>", "an API token, which others on this machine can then see").conflicts([
        ...byPassword,
        "tokenStdin",
      ]),
    )
    .option("--certificate-authority <file>", "trust this CA: ca.pem in the server's cluster folder")
    .addOption(
      new Option("--ca-fingerprint <sha256>", "trust the CA that has this fingerprint").conflicts(
        "certificateAuthority",
      ),
    )
    .addHelpText(
      "after",
      examples({
        "With a password": "login sentinel.example.com --name prod",
        "With single sign-on": "login sentinel.example.com --sso",
        "In a pipeline": "login sentinel.example.com --certificate-authority ca.pem --token-stdin < token",
      }),
    )
    .action((address: string | undefined, options: LoginOptions) => login(session, address, options));

  program
    .command("logout")
    .description("forget a context, and revoke its token if login made it")
    .addHelpText("after", examples({ "The current context": "logout", Another: "logout --context prod" }))
    .action(() => logout(session));
}
