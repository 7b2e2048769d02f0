/** Reads the logins that `docker login` has saved. */
import { codeOf, isRecord, minute, UserError, valueAt } from "../../api/index.js";

export type Login = { username: string; password: string } | { identityToken: string };

/** A registry in the file, as `host` or `host/path`, with its login or the reason why it has none. */
export type RegistryEntry = { host: string } & ({ login: Login } | { problem: string });

function stringField(fields: unknown, key: string): string {
  const value = valueAt(fields, [key]);
  return typeof value === "string" ? value : "";
}

/** Drops the parser's error, whose message could quote a password. */
function tryParseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Docker's keys may be URLs, as Docker Hub's always is. */
export function normalizeHost(address: string): string {
  const host = address.toLowerCase().replace(/^https?:\/\/|\/.*$/g, "");
  return /^(?:(?:index|registry-1)\.docker\.io|registry\.hub\.docker\.com)$/.test(host) ? "docker.io" : host;
}

/** Docker ignores a key's path. Podman and the kubelet do not, so it counts where it tells two logins apart. */
function scopeOf(address: string, all: readonly string[]): string {
  const pathOf = (key: string): string =>
    key
      .toLowerCase()
      .replace(/^(?:https?:\/\/)?[^/]*(?:\/v[12](?=\/|$))?/, "")
      .replace(/\/+$/, "");
  const host = normalizeHost(address);
  const hasRival = all.some((other) => normalizeHost(other) === host && pathOf(other) !== pathOf(address));
  return hasRival ? host + pathOf(address) : host;
}

function parseInlineLogin(entry: unknown): Login | undefined {
  const identityToken = stringField(entry, "identitytoken");
  if (identityToken) return { identityToken };
  const pair = Buffer.from(stringField(entry, "auth"), "base64").toString();
  const [, username = stringField(entry, "username"), password = stringField(entry, "password")] =
    /^([^:]*):(.*)$/s.exec(pair) ?? [];
  return password ? { username, password } : undefined;
}

/** Asks a credential helper, as Docker does. */
function runCredentialHelper(helper: string, address: string, env: NodeJS.ProcessEnv): Promise<Login | string> {
  if (!/^[\w.-]+$/.test(helper)) return Promise.resolve("its credential helper has an invalid name");
  const { execFile } = process.getBuiltinModule("node:child_process");
  const program = `docker-credential-${helper}`;
  return new Promise((resolve) => {
    const { stdin } = execFile(program, ["get"], { env, timeout: minute }, (error, output) => {
      const reply = error ? undefined : tryParseJson(output);
      const [username, secret] = [stringField(reply, "Username"), stringField(reply, "Secret")];
      if (secret) resolve(username === "<token>" ? { identityToken: secret } : { username, password: secret });
      else resolve(codeOf(error) === "ENOENT" ? `${program} is not installed here` : `${program} has no login for it`);
    });
    // A helper that exits without reading its input is reported above.
    stdin?.on("error", () => undefined).end(address);
  });
}

/** The entries for `hosts`, or every entry if that is empty. */
export async function readDockerConfig(
  file: string,
  text: string,
  hosts: readonly string[],
  env: NodeJS.ProcessEnv,
): Promise<RegistryEntry[]> {
  // Editors on Windows may begin a file with a byte order mark.
  const config = tryParseJson(text.replace(/^\uFEFF/, ""));
  if (!isRecord(config)) throw new UserError(`${file} is not a JSON object. Specify Docker's config.json.`);
  const { auths, credHelpers } = config;
  const addresses = [auths, credHelpers]
    .flatMap((table) => (isRecord(table) ? Object.keys(table) : []))
    // Docker Desktop keeps its own sign-in beside the login for Docker Hub.
    .filter((address) => !/\/(?:access|refresh)-token$/.test(address));
  const missing = hosts.filter((host) => !addresses.some((address) => normalizeHost(address) === host));
  const entries = new Map<string, RegistryEntry>(
    missing.map((host) => [host, { host, problem: `it is not in ${file}` }]),
  );
  for (const address of addresses) {
    const host = scopeOf(address, addresses);
    if (hosts.length > 0 && !hosts.includes(normalizeHost(address))) continue;
    if ("login" in (entries.get(host) ?? {})) continue;
    const helper = stringField(credHelpers, address) || stringField(config, "credsStore");
    const fromHelper = helper ? await runCredentialHelper(helper, address, env) : "it has no saved password";
    const found =
      typeof fromHelper === "string" ? (parseInlineLogin(valueAt(auths, [address])) ?? fromHelper) : fromHelper;
    entries.set(host, typeof found === "string" ? { host, problem: found } : { host, login: found });
  }
  return [...entries.values()];
}
