import { hostname } from "node:os";
import { type Command, Option } from "commander";
import { ignoring, messageOf, UserError, valueAt } from "../../api/index.js";
import { type Connection, HttpClient } from "../../client/http.js";
import { checkServerUrl, isToken, resolveConnection } from "../../client/kubeconfig.js";
import { examples } from "../help.js";
import { duration } from "../options.js";
import { optionalText } from "../response-fields.js";
import type { Session } from "../session.js";
import { whoami } from "./auth.js";
import type { BrowserOptions } from "./browser-sign-in.js";
import type { TrustOptions } from "./certificate-authority.js";
import { KubeconfigFile } from "./kubeconfig-file.js";
import type { SignInOptions } from "./password-sign-in.js";

interface LoginOptions extends SignInOptions, BrowserOptions, TrustOptions {
  name?: string;
  token?: string;
  tokenStdin?: boolean;
}

/** The kubeconfig extension that holds the id of a token that login created, and so may revoke. */
const extensionName = "sentinel.dev/login";

async function withClient<T>(connection: Connection, work: (client: HttpClient) => Promise<T>): Promise<T> {
  const client = new HttpClient(connection);
  return work(client).finally(() => client.close());
}

/** Returns a function that revokes a context's token, if login created it. Failure only warns: the token expires anyway. */
function prepareRevocation({ terminal }: Session, file: KubeconfigFile, context: string): () => Promise<void> {
  const extensions = valueAt(file.getForContext(context, "user"), ["extensions"]);
  const extension =
    Array.isArray(extensions) && extensions.find((each) => optionalText(each, "name") === extensionName);
  const id = optionalText(extension, "extension.tokenId");
  const config = structuredClone(file.content);
  return async () => {
    if (id === undefined) return;
    try {
      await withClient(await resolveConnection(file.path, config, context), (client) =>
        client.request("DELETE", `/api/auth/tokens/${encodeURIComponent(id)}`).catch(ignoring("Unauthorized")),
      );
    } catch (error) {
      terminal.warn(`The token ${id} could not be revoked, and works until it expires. ${messageOf(error)}`);
    }
  };
}

function parseServerAddress(address: string): string {
  const given = /^\w+:\/\//.test(address) ? address : `https://${address}${/:\d+(\/|$)/.test(address) ? "" : ":8443"}`;
  return checkServerUrl(given, "The address").replace(/\/+$/, "");
}

async function login(session: Session, address: string | undefined, options: LoginOptions): Promise<void> {
  const [{ readPipedLine }, { signInWithPassword }, { resolveCa }] = await Promise.all([
    import("../terminal/prompt.js"),
    import("./password-sign-in.js"),
    import("./certificate-authority.js"),
  ]);
  const search = session.kubeconfigSearch();
  const file = await KubeconfigFile.loadOrCreate(search);
  const serverOf = (context: string | undefined): string | undefined =>
    context && optionalText(file.getForContext(context, "cluster"), "server");
  const chosen = options.name ?? search.context;
  const given = address ?? serverOf(chosen ?? file.current);
  if (!given) throw new UserError("Specify the server, like https://sentinel.example.com:8443.");
  const server = parseServerAddress(given);
  const previous = [chosen, file.current, ...file.names("context")].find((context) => serverOf(context) === server);
  const name = chosen ?? previous ?? new URL(server).host;
  // An entry that another context uses is left alone, or that context's token would go to this server.
  const isFree = (entry: string): boolean =>
    [...file.contextsUsing("cluster", entry), ...file.contextsUsing("user", entry)].every(
      (context) => context === name,
    );
  let entry = name;
  for (let number = 2; !isFree(entry); number++) entry = `${name}-${number}`;

  const stored = previous && optionalText(file.getForContext(previous, "cluster"), "certificate-authority-data");
  const ca = await resolveCa(session, server, options, stored && Buffer.from(stored, "base64").toString());
  const supplied = options.tokenStdin ? await readPipedLine(session) : options.token;
  const signIn = options.sso ? (await import("./browser-sign-in.js")).signInWithBrowser : signInWithPassword;
  const { token, id } =
    supplied === undefined
      ? await signIn(session, { server, ca }, options, `sentinelctl on ${hostname()}`)
      : { token: supplied.trim(), id: undefined };
  if (!isToken(token)) throw new UserError("That is not a token. Tokens start with stk_.");
  const { username } = await withClient({ server, ca, token }, whoami);

  const sameToken = optionalText(file.getForContext(name, "user"), "token") === token;
  const revokePrevious = prepareRevocation(session, file, name);
  file.removeContext(name);
  file.set("cluster", entry, { server, "certificate-authority-data": ca && Buffer.from(ca).toString("base64") });
  file.set("user", entry, { token, extensions: id && [{ name: extensionName, extension: { tokenId: id } }] });
  file.set("context", name, { cluster: entry, user: entry });
  file.current = name;
  await file.save();
  if (!sameToken) await revokePrevious();
  session.terminal.print(
    `Logged in to ${server} as ${username}. The context "${name}" is now current in ${file.path}.`,
  );
}

async function logout(session: Session): Promise<void> {
  const search = session.kubeconfigSearch();
  const file = await KubeconfigFile.loadOrCreate(search);
  const name = file.requireContext(search.context);
  await prepareRevocation(session, file, name)();
  file.removeContext(name);
  await file.save();
  session.terminal.print(`Logged out. The context "${name}" was removed from ${file.path}.`);
}

export function addLoginCommands(program: Command, session: Session): void {
  const passwordOptions = ["username", "passwordStdin", "code"];
  program
    .command("login")
    .description("sign in to a server, and save it as the current context")
    .argument("[server]", "its URL, or a host name for port 8443 (default: the current context's)")
    .option("--name <context>", "the context's name (default: the server's address)")
    .option("-u, --username <name>", "sign in as this user, and prompt for the password")
    .option("--password-stdin", "read the password from standard input")
    .option("--code <code>", "the second factor's code, or a recovery code")
    .addOption(
      new Option("--sso [provider]", "sign in at an identity provider, in a browser").conflicts([
        ...passwordOptions,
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
    .option("--ttl <duration>", "the lifetime of the token from a password or browser sign-in", duration, "30d")
    .addOption(new Option("--token-stdin", "read an API token from standard input").conflicts(passwordOptions))
    .addOption(
      new Option(
        "--token <token>",
        "an API token; other users of this machine can see it in the process list",
      ).conflicts([...passwordOptions, "tokenStdin"]),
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
    .description("remove a context, and revoke its token if login created it")
    .addHelpText("after", examples({ "The current context": "logout", Another: "logout --context prod" }))
    .action(() => logout(session));
}
