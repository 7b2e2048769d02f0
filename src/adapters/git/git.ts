/** Runs the real git in a private bare repository, with none of the machine's configuration. */
import { execFile } from "node:child_process";
import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { type Clock, codeOf, formatDuration, type GitRepository, type GitUrl, parseGitUrl } from "../../api/index.js";
import { SecretError } from "../../crypto/secrets/index.js";
import { OutboundError } from "../http/index.js";
import type { ServiceContext } from "../services/index.js";
import { type Access, accessTo } from "./access.js";
import { oneLine, type Reason, SyncError } from "./errors.js";
import { limits, mebibyte } from "./limits.js";
import { openRelay, type Relay } from "./relay.js";

export interface Git {
  remote: string;
  /** Makes the repository an empty one. */
  init(objectFormat: "sha1" | "sha256"): Promise<void>;
  run(args: string[], input?: string): Promise<Buffer>;
}

/** The errors of git and ssh, in the C locale. The first match wins. */
const diagnoses: [RegExp, Reason, string][] = [
  [
    /ssh: (command )?not found/,
    "Misconfigured",
    "ssh is not installed on Sentinel's server. Install OpenSSH's client.",
  ],
  [
    /Host key verification failed/,
    "UntrustedServer",
    "The server's key is not in known_hosts. Check it, and put what ssh-keyscan prints for the server into the Secret.",
  ],
  [
    /unable to access .*certificate/i,
    "UntrustedServer",
    "The server's certificate is not trusted for that name. If a private CA made it, put that in spec.ca.",
  ],
  [/Load key .*: /, "Misconfigured", "The Secret's identity is not a usable private key. Give one with no passphrase."],
  [
    /Permission denied|could not read Username|Authentication failed|returned error: 40[13]/,
    "Unauthorized",
    "The server refused the credentials, or wants some. Check secretRef, and that they may read the repository.",
  ],
  [
    /returned error: 30\d/,
    "Misconfigured",
    'The server redirects, and Sentinel does not follow. Give the URL that it leads to, which may just end in ".git".',
  ],
  [
    /not found|does not appear to be a git repository|not exported/i,
    "NotFound",
    "There is no repository at that URL, or these credentials cannot see it. Check both.",
  ],
];

function diagnose(error: unknown, stderr: string): SyncError {
  if (codeOf(error) === "ENOENT")
    return new SyncError("Misconfigured", "git is not installed on Sentinel's server. Install version 2.31 or later.");
  if (codeOf(error) === "ERR_CHILD_PROCESS_STDIO_MAXBUFFER")
    return new SyncError(
      "TooLarge",
      "There are too many files under the path. Give the manifests a folder of their own.",
    );
  // What the server says is left out: it could be the reply of some other service, or an echo of the token.
  const own = stderr.split("\n").filter((line) => !line.startsWith("remote:"));
  // git quotes the URL or the path, which may contain any of the words that are looked for.
  const unquoted = own.map((line) => line.replace(/'[^']*'/, "''")).join("\n");
  const [, reason, message] = diagnoses.find(([pattern]) => pattern.test(unquoted)) ?? [];
  if (reason && message) return new SyncError(reason, message);
  const detail = oneLine(own.find((line) => line.startsWith("fatal:"))?.slice(6) ?? "no reason given", 200);
  return new SyncError("FetchFailed", `git failed (${detail}). Check that "git clone" works with this URL.`);
}

function createRunner(folder: string, { scheme }: GitUrl, access: Access, signal: AbortSignal): Git["run"] {
  const config = Object.entries({
    ...access.config,
    "core.hooksPath": "/dev/null",
    "fetch.unpackLimit": "1",
    "gc.auto": "0",
    "maintenance.auto": "false",
  });
  const env = {
    PATH: process.env.PATH,
    HOME: folder,
    LC_ALL: "C",
    GIT_DIR: join(folder, "repository"),
    GIT_ALLOW_PROTOCOL: scheme,
    GIT_CONFIG_NOSYSTEM: "1",
    GIT_TERMINAL_PROMPT: "0",
    GIT_LITERAL_PATHSPECS: "1",
    GIT_CONFIG_COUNT: String(config.length),
    ...Object.fromEntries(
      config.flatMap(([key, value], index) => [
        [`GIT_CONFIG_KEY_${index}`, key],
        [`GIT_CONFIG_VALUE_${index}`, value],
      ]),
    ),
  };
  const options = { cwd: folder, env, signal, encoding: "buffer", maxBuffer: 16 * mebibyte } as const;
  return (args, input = "") =>
    new Promise((resolve, reject) => {
      const child = execFile("git", args, options, (error, stdout, stderr) =>
        error ? reject(diagnose(error, String(stderr))) : resolve(stdout),
      );
      // A git that ends without reading says why through its exit code.
      child.stdin?.on("error", () => undefined).end(input);
    });
}

function toSyncError(error: unknown): unknown {
  if (error instanceof SecretError) return new SyncError("Misconfigured", error.message);
  if (!(error instanceof OutboundError)) return error;
  return new SyncError(error.reason === "Blocked" ? "Blocked" : "Unreachable", error.message);
}

/** Calls `work` with git set up for one repository, in a temporary folder under `parent`. Throws SyncError. */
export async function withGit<R>(
  spec: GitRepository["spec"],
  parent: string,
  { clock, outbound, secrets, signal: shutdown }: ServiceContext & { clock: Clock },
  work: (git: Git) => Promise<R>,
): Promise<R> {
  const url = parseGitUrl(spec.url);
  if (!url) throw new SyncError("Misconfigured", "spec.url is not a Git URL. Correct it.");
  await mkdir(parent, { recursive: true, mode: 0o700 });
  const folder = await mkdtemp(join(parent, "fetch-"));
  const controller = new AbortController();
  const end = (): void => controller.abort();
  const cancelTimeout = clock.after(limits.timeout, end);
  shutdown.addEventListener("abort", end);
  let relay: Relay | undefined;
  try {
    shutdown.throwIfAborted();
    relay = await openRelay(outbound, url, controller.signal);
    const access = accessTo(spec, url, relay.port, secrets);
    for (const [name, text] of Object.entries(access.files)) await writeFile(join(folder, name), text, { mode: 0o600 });
    const run = createRunner(folder, url, access, controller.signal);
    const init: Git["init"] = async (objectFormat) => {
      await rm(join(folder, "repository"), { recursive: true, force: true });
      await run(["init", "--bare", "--quiet", "--template=", `--object-format=${objectFormat}`]);
    };
    return await work({ remote: access.remote, init, run });
  } catch (error) {
    shutdown.throwIfAborted();
    if (!controller.signal.aborted) throw toSyncError(relay?.error() ?? error);
    const message = `The fetch from ${url.host} took over ${formatDuration(limits.timeout)}. Check it and the network.`;
    throw new SyncError("Unreachable", message);
  } finally {
    cancelTimeout();
    shutdown.removeEventListener("abort", end);
    end();
    // This also ends git's own children, which an abort does not reach.
    relay?.close();
    await rm(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}
