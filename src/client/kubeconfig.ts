import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { codeOf, isLoopbackName, isRecord, messageOf, UserError, valueAt } from "../api/index.js";
import type { Connection } from "./transport.js";

export interface KubeconfigSearch {
  /** An explicit path, which must exist. */
  path?: string;
  /** Absent: the file's current-context. */
  context?: string;
  env: Readonly<Record<string, string | undefined>>;
  /** Where a server on this machine would have written admin.kubeconfig. */
  dataDir?: string;
}

async function readRequiredFile(path: string): Promise<Buffer> {
  try {
    return await readFile(path);
  } catch (cause) {
    const problems: Record<string, string> = {
      ENOENT: "does not exist. Check the path",
      EACCES: "is not readable by this user. Run as its owner, or use a copy",
      EISDIR: "is a folder. Name the file in it",
    };
    throw new UserError(`${path} ${problems[String(codeOf(cause))] ?? `cannot be read: ${messageOf(cause)}`}.`, {
      cause,
    });
  }
}

/** The file that `sentinelctl login` keeps. */
export function defaultKubeconfigPath(env: KubeconfigSearch["env"]): string {
  return join(env.XDG_CONFIG_HOME || join(env.HOME || homedir(), ".config"), "sentinel", "kubeconfig");
}

/** ~/.kube/config and KUBECONFIG are left alone, so that a cluster's credentials are never sent here by accident. */
async function findKubeconfig({ path, env, dataDir }: KubeconfigSearch): Promise<{ path: string; bytes: Buffer }> {
  const named = path || env.SENTINEL_KUBECONFIG;
  if (named) return { path: named, bytes: await readRequiredFile(named) };
  const paths = [defaultKubeconfigPath(env), ...(dataDir ? [join(dataDir, "admin.kubeconfig")] : [])];
  for (const candidate of paths) {
    try {
      return { path: candidate, bytes: await readRequiredFile(candidate) };
    } catch (error) {
      if (!(error instanceof UserError) || codeOf(error.cause) !== "ENOENT") throw error;
    }
  }
  throw new UserError(
    `There is no kubeconfig at ${paths.join(" or ")}. Run "sentinelctl login", or name a copy of the server's admin.kubeconfig with --kubeconfig or SENTINEL_KUBECONFIG.`,
  );
}

export async function readKubeconfig(
  search: KubeconfigSearch,
): Promise<{ path: string; config: unknown; format: "yaml" | "json" }> {
  const { path, bytes } = await findKubeconfig(search);
  // PowerShell's ">" writes UTF-16.
  const text = new TextDecoder(bytes[0] === 0xff && bytes[1] === 0xfe ? "utf-16le" : "utf-8").decode(bytes);
  try {
    if (text.startsWith('{\n  "')) return { path, config: JSON.parse(text), format: "json" };
    return { path, config: (await import("yaml")).parse(text, { logLevel: "error" }), format: "yaml" };
  } catch {
    // The parser's message would quote the file, token and all.
    throw new UserError(`${path} is not valid YAML or JSON. Copy the server's admin.kubeconfig again.`);
  }
}

function text(fields: unknown, key: string): string | undefined {
  const value = valueAt(fields, [key]);
  return typeof value === "string" && value !== "" ? value : undefined;
}

function findEntry(
  path: string,
  config: unknown,
  type: "context" | "cluster" | "user",
  name: string | undefined,
): unknown {
  const list = valueAt(config, [`${type}s`]);
  const entries: unknown[] = Array.isArray(list) ? list : [];
  // An empty current-context follows a logout, after which commands must not go to whichever server is left.
  const found =
    name === undefined && entries.length === 1 && valueAt(config, ["current-context"]) !== ""
      ? entries[0]
      : entries.find((e) => text(e, "name") === name);
  if (isRecord(found)) return found[type];
  if (entries.length === 0)
    throw new UserError(
      `${path} has no ${type}s. Run "sentinelctl login", or name the server's admin.kubeconfig with --kubeconfig.`,
    );
  const problem = name === undefined ? `does not say which ${type} to use` : `has no ${type} named "${name}"`;
  throw new UserError(`${path} ${problem}. Choose one of ${entries.map((e) => text(e, "name")).join(", ")}.`);
}

export function isToken(text: string): boolean {
  return /^[\x21-\x7e]+$/.test(text);
}

/** Returns the URL if it is safe to send credentials to. `subject` begins the error message. */
export function checkServerUrl(server: string, subject: string): string {
  const url = URL.canParse(server) ? new URL(server) : undefined;
  if (url?.protocol === "https:") return server;
  if (url?.protocol !== "http:") {
    throw new UserError(`${subject} is not a URL. Write it like https://sentinel.example.com:8443.`);
  }
  if (isLoopbackName(url.hostname)) return server;
  throw new UserError(
    `${subject} is plain HTTP, which would show the token to the network. Use https:// and the API port, 8443 by default.`,
  );
}

/** Finds and reads a kubeconfig. Only bearer tokens are understood: a credential plug-in is never run. */
export async function loadKubeconfig(search: KubeconfigSearch): Promise<Connection> {
  const { path, config } = await readKubeconfig(search);
  return resolveConnection(path, config, search.context);
}

export async function resolveConnection(path: string, config: unknown, name: string | undefined): Promise<Connection> {
  const context = findEntry(path, config, "context", name ?? text(config, "current-context"));
  const cluster = findEntry(path, config, "cluster", text(context, "cluster"));
  const user = findEntry(path, config, "user", text(context, "user"));
  const readReferenced = async (file: string | undefined): Promise<string | undefined> =>
    file && (await readRequiredFile(resolve(dirname(path), file))).toString();

  const token = (text(user, "token") ?? (await readReferenced(text(user, "tokenFile"))) ?? "").trim();
  if (!isToken(token)) {
    throw new UserError(`The user in ${path} has no usable token. Set "token" or "tokenFile" to a Sentinel API token.`);
  }
  const inline = text(cluster, "certificate-authority-data");
  return {
    server: checkServerUrl(text(cluster, "server") ?? "", `The server in ${path}`),
    token,
    ca: inline
      ? Buffer.from(inline, "base64").toString()
      : await readReferenced(text(cluster, "certificate-authority")),
    serverName: text(cluster, "tls-server-name"),
    insecure: valueAt(cluster, ["insecure-skip-tls-verify"]) === true,
  };
}
