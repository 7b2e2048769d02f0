import { memoize } from "./memoize.js";

/** An image reference, with Docker's defaults filled in. */
export interface Reference {
  /** The host in lower case, with its port if it has one. Docker Hub is docker.io. */
  registry: string;
  repository: string;
  /** `latest` where none was written. */
  tag: string;
  digest?: string;
}

export const dockerHub = "docker.io";
const dockerHubAliases = ["index.docker.io", "registry-1.docker.io", "registry.hub.docker.com"];

const hostPattern =
  /^(?:[a-z0-9](?:[a-z0-9-]*[a-z0-9])?(?:\.[a-z0-9](?:[a-z0-9-]*[a-z0-9])?)*|\[[a-f0-9:]+\])(?::\d+)?$/;
const componentPattern = /^[a-z0-9]+(?:(?:[._]|__|-+)[a-z0-9]+)*$/;
const maxNameLength = 255;
/** Above the longest name, tag and digest together. */
const maxReferenceLength = 600;

export function isTag(text: string): boolean {
  return /^\w[\w.-]{0,127}$/.test(text);
}

export function isDigest(text: string): boolean {
  return /^(?:sha256:[a-f0-9]{64}|sha512:[a-f0-9]{128})$/.test(text);
}

/** The one spelling of a registry's `host[:port]`, or undefined if the text is not one. */
function canonicalRegistry(text: string): string | undefined {
  const host = text.toLowerCase();
  if (host.length > maxNameLength || !hostPattern.test(host) || !URL.canParse(`https://${host}`)) return undefined;
  return dockerHubAliases.includes(host) ? dockerHub : host;
}

/** The one spelling of `host[:port][/path]`, which stands for the repositories under that path. */
export function canonicalPrefix(text: string): string | undefined {
  const [first = "", ...path] = text.split("/");
  const host = canonicalRegistry(first);
  const isValid = host && text.length <= maxNameLength && path.every((component) => componentPattern.test(component));
  return isValid ? [host, ...path].join("/") : undefined;
}

/** A colon starts the tag only after the last slash. Before that it is the registry's port. */
function split(text: string): { name: string; tag?: string; digest?: string } {
  const at = text.indexOf("@");
  const [tagged, digest] = at < 0 ? [text] : [text.slice(0, at), text.slice(at + 1)];
  const colon = tagged.lastIndexOf(":");
  if (colon <= tagged.lastIndexOf("/")) return { name: tagged, digest };
  return { name: tagged.slice(0, colon), tag: tagged.slice(colon + 1), digest };
}

function read(text: string): Reference | undefined {
  if (/^(?:sha256:[a-f0-9]+|[a-f0-9]{64})$/.test(text)) return undefined;
  const { name, tag = "latest", digest } = split(text);
  if (name.length > maxNameLength || !isTag(tag) || (digest !== undefined && !isDigest(digest))) return undefined;
  const [first = "", ...rest] = name.split("/");
  const namesRegistry = rest.length > 0 && (first === "localhost" || /[.:A-Z]/.test(first));
  const host = namesRegistry ? canonicalRegistry(first) : dockerHub;
  // Where only a capital marks the name as a registry's, it would read as an account on Docker Hub without it.
  const registry = host && !/[.:]|^localhost$/.test(host) ? first : host;
  const path = namesRegistry ? rest : [first, ...rest];
  if (!registry || !path.every((component) => componentPattern.test(component))) return undefined;
  const repository = (registry === dockerHub && path.length === 1 ? ["library", ...path] : path).join("/");
  return Object.freeze({ registry, repository, tag, ...(digest && { digest }) });
}

// A fleet names the same few images over and over.
const readCached = memoize(20_000, read);

/** Reads a reference as Docker does. Undefined for anything else, which includes an image ID. */
export function parseReference(text: string): Readonly<Reference> | undefined {
  return text.length > maxReferenceLength ? undefined : readCached(text);
}

/** `registry/repository`. */
export function repositoryOf({ registry, repository }: Reference): string {
  return `${registry}/${repository}`;
}

/** `registry/repository:tag`, the same for every spelling. A digest is left out. */
export function canonicalReference(text: string): string | undefined {
  const reference = parseReference(text);
  return reference && `${repositoryOf(reference)}:${reference.tag}`;
}

/** The name as it was written, without tag or digest. */
export function withoutTag(text: string): string {
  return split(text).name;
}

/** The name as it was written, with another tag and no digest. */
export function withTag(text: string, tag: string): string {
  return `${withoutTag(text)}:${tag}`;
}
