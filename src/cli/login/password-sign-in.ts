/** Signs in as a browser does, for just long enough to create a token. */
import { valueAt } from "../../api/index.js";
import { type Connection, Transport, tryParseJson } from "../../client/transport.js";
import { optionalText, requiredText } from "../response-fields.js";
import type { Session } from "../session.js";
import { ask, readPipedLine } from "../terminal/prompt.js";

export interface SignInOptions {
  username?: string;
  passwordStdin?: boolean;
  code?: string;
  ttl: string;
}

type Post = (path: string, body?: object) => Promise<unknown>;

function createCookiePoster(transport: Transport): Post {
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

async function verifySecondFactor(
  session: Session,
  post: Post,
  reply: unknown,
  givenCode: string | undefined,
): Promise<void> {
  const totp_token = optionalText(reply, "totp_token");
  if (totp_token === undefined) return;
  const byEmail = givenCode === undefined && String(valueAt(reply, ["methods"])) === "email";
  if (byEmail && session.process.stdin.isTTY) await post("/api/auth/email-code/send", { totp_token });
  const question = `Code from your ${byEmail ? "email" : "authenticator app"}, or a recovery code: `;
  const code =
    givenCode ?? (await ask(session, question, "This account has a second factor. Pass its code with --code."));
  await post("/api/auth/totp/verify", { totp_token, code });
}

export async function signInWithPassword(
  session: Session,
  server: Omit<Connection, "token">,
  options: SignInOptions,
  name: string,
): Promise<{ token: string; id: string }> {
  const remedy = "There is no terminal to prompt on. Use --username and --password-stdin, or --token-stdin.";
  const username = options.username ?? (await ask(session, "Username: ", remedy));
  const password = options.passwordStdin
    ? await readPipedLine(session)
    : await ask(session, "Password: ", remedy, true);
  const transport = new Transport({ ...server, token: "" });
  const post = createCookiePoster(transport);
  try {
    await verifySecondFactor(session, post, await post("/login", { username, password }), options.code);
    const created = await post("/api/auth/tokens", { name, expires_in: options.ttl }).finally(() =>
      post("/api/auth/logout"),
    );
    return { token: requiredText(created, "token"), id: requiredText(created, "id") };
  } finally {
    transport.close();
  }
}
