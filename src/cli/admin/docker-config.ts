/** Reads the logins that `docker login` has saved. */
import { codeOf, isRecord, minute, UserError, valueAt } from "../api/index.js";

export type Login = { username: string; password: string } | { identityToken: string };

/** One registry of the file, with its login or the reason why there is none. */
export type Entry = { host: string } & ({ login: Login } | { problem: string });

function textOf(fields: unknown, key: string): string {
  const value = valueAt(fields, [key]);
  return typeof value === "string" ? value : "";
}

/** The parser's own message would quote the text, and with it a password. */
function parseQuietly(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Docker's keys may be URLs, as Docker Hub's always is. */
export function hostOf(address: string): string {
  const host = address.toLowerCase().replace(/^https?:\/\/|\/.*$/g, "");
  return /^(?:(?:index|registry-1)\.docker\.io|registry\.hub\.docker\.com)$/.test(host) ? "docker.io" : host;
}

function inlineLogin(entry: unknown): Login | undefined {
  const identityToken = textOf(entry, "identitytoken");
  if (identityToken) return { identityToken };
  const pair = Buffer.from(textOf(entry, "auth"), "base64").toString();
  const [, username = textOf(entry, "username"), password = textOf(entry, "password")] =
    /^([^:]*):(.*)$/s.exec(pair) ?? [];
  return password ? { username, password } : undefined;
}

/** Asks a credential helper, as Docker does. */
function helperLogin(helper: string, address: string, env: NodeJS.ProcessEnv): Promise<Login | string> {
  if (!/^[\w.-]+$/.test(helper)) return Promise.resolve("the name of its credential helper is not valid");
  const { execFile } = process.getBuiltinModule("node:child_process");
  const program = `docker-credential-${helper}`;
  return new Promise((resolve) => {
    const { stdin } = execFile(program, ["get"], { env, timeout: minute }, (error, output) => {
      const reply = error ? undefined : parseQuietly(output);
      const [username, secret] = [textOf(reply, "Username"), textOf(reply, "Secret")];
      if (secret) resolve(username === "<token>" ? { identityToken: secret } : { username, password: secret });
      else resolve(codeOf(error) === "ENOENT" ? `${program} is not installed here` : `${program} has no login for it`);
    });
    // A helper that ends without reading is reported above.
    stdin?.on("error", () => undefined).end(address);
  });
}

/** The entries for the `wanted` hosts, or for all if none is named. */
export async function readDockerConfig(
  file: string,
  text: string,
  wanted: readonly string[],
  env: NodeJS.ProcessEnv,
): Promise<Entry[]> {
  const config = parseQuietly(text);
  if (!isRecord(config)) throw new UserError(`${file} is not a JSON object. Give the config.json of Docker.`);
  const { auths, credHelpers } = config;
  const addresses = [auths, credHelpers].flatMap((table) => (isRecord(table) ? Object.keys(table) : []));
  const entries = new Map<string, Entry>(wanted.map((host) => [host, { host, problem: `${file} does not name it` }]));
  for (const address of addresses) {
    const host = hostOf(address);
    // Docker Desktop keeps its own sign-in beside the login for Docker Hub.
    if (/\/(?:access|refresh)-token$/.test(address) || (wanted.length > 0 && !wanted.includes(host))) continue;
    if ("login" in (entries.get(host) ?? {})) continue;
    const helper = textOf(credHelpers, address) || textOf(config, "credsStore");
    const helped = helper ? await helperLogin(helper, address, env) : "it has no saved password";
    const found = typeof helped === "string" ? (inlineLogin(valueAt(auths, [address])) ?? helped) : helped;
    entries.set(host, typeof found === "string" ? { host, problem: found } : { host, login: found });
  }
  return [...entries.values()];
}
