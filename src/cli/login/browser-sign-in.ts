/** Gets a token through single sign-on in a browser. */
import { spawn } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { minute, UserError, valueAt } from "../../api/index.js";
import { type Connection, HttpClient } from "../../client/http.js";
import { requiredText } from "../response-fields.js";
import type { Session } from "../session.js";
import { ask, readPipedLine } from "../terminal/prompt.js";

export interface BrowserOptions {
  /** The provider's name, or true for the only one. */
  sso?: string | true;
  browser: boolean;
  ttl: string;
}

async function fetchLoginUrl(client: HttpClient, providerName: BrowserOptions["sso"]): Promise<URL> {
  const listed = valueAt(await client.request("GET", "/api/auth/oidc/available"), ["providers"]);
  const providers: unknown[] = Array.isArray(listed) ? listed : [];
  const names = providers.map((provider) => requiredText(provider, "name"));
  if (names.length === 0) throw new UserError("This server has no identity provider. Omit --sso.");
  const chosen = providers[providerName === true && names.length === 1 ? 0 : names.indexOf(String(providerName))];
  if (!chosen) throw new UserError(`Set --sso to one of the server's identity providers: ${names.join(", ")}.`);
  const url = requiredText(chosen, "login_url");
  // Any other scheme could make the desktop open a file or run a program.
  if (/^https?:\/\//.test(url) && URL.canParse(url)) return new URL(url);
  throw new UserError("The server's sign-in URL is not an HTTP or HTTPS URL. Check its SENTINEL_PUBLIC_URL.");
}

function openBrowser({ process: { env }, terminal }: Session, url: string): void {
  const openers: Record<string, string[]> = { darwin: ["open"], win32: ["rundll32", "url.dll,FileProtocolHandler"] };
  const [command = "xdg-open", ...words] = env.BROWSER ? [env.BROWSER] : (openers[process.platform] ?? []);
  spawn(command, [...words, url], { env, stdio: "ignore", detached: true })
    .on("error", () => terminal.note("No browser could be started. If yours is on another machine, add --no-browser."))
    .unref();
}

/** Listens on loopback until the browser is redirected there with the code. */
async function waitForCode(session: Session, start: (port: string) => void): Promise<string> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  try {
    return await new Promise((resolve, reject) => {
      const timeoutError = new UserError("Sign-in timed out after 10 minutes. Log in again.");
      session.deadline(10 * minute).addEventListener("abort", () => reject(timeoutError));
      server.on("request", (request, response) => {
        const [, code] = /^\/\?code=([0-9a-f]{64})$/.exec(request.url ?? "") ?? [];
        response.writeHead(code ? 200 : 404, { "content-type": "text/plain", connection: "close" });
        response.end(code && "Go back to the terminal. You can close this page.\n", () => code && resolve(code));
      });
      start(String(valueAt(server.address(), ["port"])));
    });
  } finally {
    server.close().closeAllConnections();
  }
}

export async function signInWithBrowser(
  session: Session,
  server: Omit<Connection, "token">,
  { sso, browser, ttl }: BrowserOptions,
  name: string,
): Promise<{ token: string; id: string }> {
  const client = new HttpClient({ ...server, token: "" });
  try {
    const url = await fetchLoginUrl(client, sso);
    const verifier = randomBytes(32).toString("hex");
    const challenge = createHash("sha256").update(verifier).digest("hex");
    const start = (port?: string): void => {
      url.searchParams.set(
        "next",
        `/api/auth/cli?${new URLSearchParams({ challenge, name, ttl, ...(port && { port }) })}`,
      );
      session.terminal.note(`Sign in with a browser at ${url}`);
      if (port) openBrowser(session, url.href);
    };
    const paste = (): Promise<string> => {
      start();
      return session.process.stdin.isTTY ? ask(session, "The code that it shows: ", "") : readPipedLine(session);
    };
    const code = (await (browser ? waitForCode(session, start) : paste())).trim();
    const created = await client.request("POST", "/api/auth/cli/token", { body: { code, verifier } });
    return { token: requiredText(created, "token"), id: requiredText(created, "id") };
  } finally {
    client.close();
  }
}
