import type { ApiObject } from "./objects.js";

/** On every object that a GitRepository applies: the GitRepository's name. */
export const gitRepositoryLabel = "sentinel.dev/git-repository";
/** Beside that label: the file that declares the object. */
export const gitFileAnnotation = "sentinel.dev/git-file";
/** With the value "false", keeps an object when it leaves its repository. */
export const pruneAnnotation = "sentinel.dev/prune";

export function gitManagerOf(repository: string): string {
  return `git/${repository}`;
}

/** The label alone proves nothing, since a copy of an object carries it too. Removing it releases the object. */
export function gitOwnerOf({ metadata }: ApiObject): string | undefined {
  const name = metadata.labels?.[gitRepositoryLabel];
  if (name === undefined) return undefined;
  const applied = metadata.managedFields?.some(
    ({ manager, operation }) => manager === gitManagerOf(name) && operation === "Apply",
  );
  return applied ? name : undefined;
}

const ports = { https: 443, http: 80, ssh: 22, git: 9418 };

export interface GitUrl {
  scheme: keyof typeof ports;
  user?: string;
  /** An IPv6 address keeps its brackets. */
  host: string;
  port: number;
  /** Has no leading slash only where SSH is to look in the user's home. */
  path: string;
}

const authority = String.raw`(?:(?<user>\w[\w.-]*)@)?(?<host>[a-z\d][a-z\d.-]*|\[[a-f\d:]+\])`;
const pathText = String.raw`[\w.~+%@/-]`;
const fullUrl = new RegExp(
  String.raw`^(?<scheme>[a-z]+)://${authority}(?::(?<port>\d{1,5}))?(?<path>/${pathText}*)$`,
  "i",
);
const scpLike = new RegExp(`^${authority}:(?!//|-)(?<path>${pathText}+)$`, "i");

/** Undefined for all else that git would take: local paths, remote helpers, passwords, anything like an option. */
export function parseGitUrl(text: string): GitUrl | undefined {
  const { scheme: written = "ssh", user, host, port, path } = (fullUrl.exec(text) ?? scpLike.exec(text))?.groups ?? {};
  const scheme = (["https", "http", "ssh", "git"] as const).find((each) => each === written.toLowerCase());
  if (!scheme || !host || !path || Number(port) > 65535) return undefined;
  // Without a user, file:/srv/repo and user:password@host would pass for the short form of SSH.
  if (!user && !fullUrl.test(text)) return undefined;
  return { scheme, user, host: host.toLowerCase(), port: Number(port) || ports[scheme], path };
}

/** The folders and file of a path in a repository. Undefined if it leads out. */
export function gitPathParts(path: string): string[] | undefined {
  const parts = path.split("/").filter((part) => part !== "" && part !== ".");
  return parts.includes("..") || /[\p{Cc}\\]/u.test(path) ? undefined : parts;
}
