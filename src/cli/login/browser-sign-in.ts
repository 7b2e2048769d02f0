/** Gets a token by way of a browser, for those who sign in at an identity provider. */
import { spawn } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { minute, UserError, valueAt } from "../api/index.js";
import { type Connection, HttpClient } from "../client/http.js";
import { ask, pipedLine } from "./prompt.js";
import { requiredText } from "./replies.js";
import type { Session } from "./session.js";

export interface BrowserOptions {
  /** The provider's name, or true for the only one. */
  sso?: string | true;
  browser: boolean;
  ttl: string;
}

async function loginUrlOf(client: HttpClient, wanted: BrowserOptions["sso"]): Promise<URL> {
  const listed = valueAt(await client.request("GET", "/api/auth/oidc/available"), ["providers"]);
  const providers: unknown[] = Array.isArray(listed) ? listed : [];
  const names = providers.map((provider) => requiredText(provider, "name"));
  if (names.length === 0) throw new UserError("This server has no identity provider. Leave out --sso.");
  const chosen = providers[wanted === true && names.length === 1 ? 0 : names.indexOf(String(wanted))];
  if (!chosen) throw new UserError(`Give --sso one of the server's identity providers: ${names.join(", ")}.`);
  const url = requiredText(chosen, "login_url");
  // Anything else would have the desktop open a file or a program.
  if (/^https?:\/\//.test(url) && URL.canParse(url)) return new URL(url);
  throw new UserError("The server's address for signing in is not a web address. Check its SENTINEL_PUBLIC_URL.");
}

function openBrowser({ process: { env }, terminal }: Session, url: string): void {
  const openers: Record<string, string[]> = { darwin: ["open"], win32: ["rundll32", "url.dll,FileProtocolHandler"] };
  const [command = "xdg-open", ...words] = env.BROWSER ? [env.BROWSER] : (openers[process.platform] ?? []);
  spawn(command, [...words, url], { env, stdio: "ignore", detached: true })
    .on("error", () => terminal.note("No browser could be started. If yours is on another machine, add --no-browser."))
    .unref();
}

/** Listens on loopback until the browser brings the code. */
async function awaitCode(session: Session, begin: (port: string) => void): Promise<string> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  try {
    return await new Promise((resolve, reject) => {
      const late = new UserError("Nobody signed in within 10 minutes. Log in again.");
      session.deadline(10 * minute).addEventListener("abort", () => reject(late));
      server.on("request", (request, response) => {
        const [, code] = /^\/\?code=([0-9a-f]{64})$/.exec(request.url ?? "") ?? [];
        response.writeHead(code ? 200 : 404, { "content-type": "text/plain", connection: "close" });
        response.end(code && "Go back to the terminal. You can close this page.\n", () => code && resolve(code));
      });
      begin(String(valueAt(server.address(), ["port"])));
    });
  } finally {
    server.close().closeAllConnections();
  }
}

export async function signInByBrowser(
  session: Session,
  server: Omit<Connection, "token">,
  { sso, browser, ttl }: BrowserOptions,
  name: string,
): Promise<{ token: string; id: string }> {
  const client = new HttpClient({ ...server, token: "" });
  try {
    const url = await loginUrlOf(client, sso);
    const verifier = randomBytes(32).toString("hex");
    const challenge = createHash("sha256").update(verifier).digest("hex");
    const begin = (port?: string): void => {
      url.searchParams.set(
        "next",
        `/api/auth/cli?${new URLSearchParams({ challenge, name, ttl, ...(port && { port }) })}`,
      );
      session.terminal.note(`Sign in with a browser at ${url}`);
      if (port) openBrowser(session, url.href);
    };
    const paste = (): Promise<string> => {
      begin();
      return session.process.stdin.isTTY ? ask(session, "The code that it shows: ", "") : pipedLine(session);
    };
    const code = (await (browser ? awaitCode(session, begin) : paste())).trim();
    const made = await client.request("POST", "/api/auth/cli/token", { body: { code, verifier } });
    return { token: requiredText(made, "token"), id: requiredText(made, "id") };
  } finally {
    client.close();
  }
}
