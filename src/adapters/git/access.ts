/** The configuration and files with which git connects and authenticates to one repository. */
import type { GitRepository, GitUrl } from "../../api/index.js";
import type { Secrets } from "../../crypto/secrets/index.js";
import { SyncError } from "./errors.js";

export interface Access {
  /** What git is given in place of the URL. */
  remote: string;
  /** It goes through the environment, where other users cannot read it. */
  config: Record<string, string>;
  /** To be written into git's working folder. */
  files: Record<string, string>;
}

/** ssh refuses a key with CRLF, or with no last line break. */
function asFile(text: string): string {
  return `${text.replace(/\r/g, "").trim()}\n`;
}

function sshAccess({ secretRef }: GitRepository["spec"], url: GitUrl, port: number, secrets: Secrets): Access {
  if (!secretRef) {
    throw new SyncError(
      "Misconfigured",
      "SSH needs a secretRef. Name a Secret with the keys identity and known_hosts.",
    );
  }
  const host = url.host.replace(/^\[|\]$/g, "");
  const options = [
    "HostName 127.0.0.1",
    `Port ${port}`,
    `User ${url.user ?? "git"}`,
    `HostKeyAlias ${url.port === 22 ? host : `[${host}]:${url.port}`}`,
    "UserKnownHostsFile ./known_hosts",
    "GlobalKnownHostsFile /dev/null",
    "StrictHostKeyChecking yes",
    "CheckHostIP no",
    "UpdateHostKeys no",
    "IdentityFile ./identity",
    "IdentitiesOnly yes",
    "IdentityAgent none",
    "PreferredAuthentications publickey",
    "BatchMode yes",
  ];
  return {
    remote: url.path.startsWith("/") ? `ssh://relay${url.path}` : `relay:${url.path}`,
    // A shell runs this, so nothing of the user's is in it.
    config: { "core.sshCommand": "ssh -F ./ssh_config", "ssh.variant": "ssh" },
    files: {
      ssh_config: asFile(options.join("\n")),
      identity: asFile(secrets.read(secretRef.name, "identity")),
      known_hosts: asFile(secrets.read(secretRef.name, "known_hosts")),
    },
  };
}

function httpAccess({ url, secretRef, ca }: GitRepository["spec"], port: number, secrets: Secrets): Access {
  const config: Access["config"] = { "http.proxy": `socks4a://127.0.0.1:${port}`, "http.followRedirects": "false" };
  if (ca) config["http.sslCAInfo"] = "ca.pem";
  if (secretRef) {
    const { name } = secretRef;
    const token = secrets.optional(name, "password") ?? secrets.read(name, "token");
    const login = `${secrets.optional(name, "username")?.trim() ?? "git"}:${token.trim()}`;
    config["http.extraHeader"] = `Authorization: Basic ${Buffer.from(login).toString("base64")}`;
  }
  return { remote: url.replace(/^\w+/, (scheme) => scheme.toLowerCase()), config, files: ca ? { "ca.pem": ca } : {} };
}

/** `port` is the relay's. Throws SecretError or SyncError. */
export function accessTo(spec: GitRepository["spec"], url: GitUrl, port: number, secrets: Secrets): Access {
  if (url.scheme === "git") return { remote: `git://127.0.0.1:${port}${url.path}`, config: {}, files: {} };
  return url.scheme === "ssh" ? sshAccess(spec, url, port, secrets) : httpAccess(spec, port, secrets);
}
