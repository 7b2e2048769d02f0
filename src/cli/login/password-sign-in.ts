/** Signs in as a browser does, for just long enough to make a token. */
import { valueAt } from "../api/index.js";
import { type Connection, Transport, tryParseJson } from "../client/transport.js";
import { ask, pipedLine } from "./prompt.js";
import { optionalText, requiredText } from "./replies.js";
import type { Session } from "./session.js";

export interface SignInOptions {
  username?: string;
  passwordStdin?: boolean;
  code?: string;
  ttl: string;
}

type Post = (path: string, body?: object) => Promise<unknown>;

function withCookies(transport: Transport): Post {
  const jar = new Map<string, string>();
  return async (path, body = {}) => {
    const cookie = [...jar].map((pair) => pair.join("=")).join("; ");
    const headers = { cookie, "x-csrf-token": jar.get("sentinel_csrf") ?? "" };
    const response = await transport.open("POST", path, { body, headers });
    for (const line of response.headers["set-cookie"] ?? []) {
      const [, name, value = ""] = /^([^=]+)=([^;]*)/.exec(line) ?? [];
      if (name) jar.set(name, value);
    }
    return tryParseJson(await transport.text(response));
  };
}

async function secondStep(session: Session, post: Post, reply: unknown, given: string | undefined): Promise<void> {
  const totp_token = optionalText(reply, "totp_token");
  if (totp_token === undefined) return;
  const mailed = given === undefined && String(valueAt(reply, ["methods"])) === "email";
  if (mailed && session.process.stdin.isTTY) await post("/api/auth/email-code/send", { totp_token });
  const question = `Code from your ${mailed ? "email" : "authenticator app"}, or a recovery code: `;
  const code = given ?? (await ask(session, question, "This account has a second factor. Give its code with --code."));
  await post("/api/auth/totp/verify", { totp_token, code });
}

export async function signInForToken(
  session: Session,
  server: Omit<Connection, "token">,
  options: SignInOptions,
  name: string,
): Promise<{ token: string; id: string }> {
  const remedy = "There is no terminal to ask at. Give --username and --password-stdin, or --token-stdin.";
  const username = options.username ?? (await ask(session, "Username: ", remedy));
  const password = options.passwordStdin ? await pipedLine(session) : await ask(session, "Password: ", remedy, true);
  const transport = new Transport({ ...server, token: "" });
  const post = withCookies(transport);
  try {
    await secondStep(session, post, await post("/login", { username, password }), options.code);
    const made = await post("/api/auth/tokens", { name, expires_in: options.ttl }).finally(() =>
      post("/api/auth/logout"),
    );
    return { token: requiredText(made, "token"), id: requiredText(made, "id") };
  } finally {
    transport.close();
  }
}
