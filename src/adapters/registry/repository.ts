import { createHash } from "node:crypto";
import type { Build } from "../../api/index.js";
import { dockerHub, isDigest, isRecord, timestamp } from "../../api/index.js";
import { pickVersionLabels } from "../../rollout/index.js";
import type { Reply } from "../http/index.js";
import type { Connection } from "./connection.js";
import { invalidResponse, RegistryError } from "./errors.js";
import { parseJsonObject } from "./replies.js";

/** An index has `builds`, and one platform's manifest has the digest of its `config`. */
export type Manifest = { digest: string; builds: Build[] } | { digest: string; builds?: undefined; config: string };

export interface Description {
  platforms: Build[];
  created?: string;
  versionLabels: Record<string, string>;
}

const accept = [
  "application/vnd.oci.image.index.v1+json",
  "application/vnd.oci.image.manifest.v1+json",
  "application/vnd.docker.distribution.manifest.list.v2+json",
  "application/vnd.docker.distribution.manifest.v2+json",
].join(", ");

const maxBuilds = 100;

/**
 * Some registries and caches refuse HEAD for what they serve to GET, and only a GET's body can give the reason for a
 * refusal. 401 is left out, since a wrong password must not be sent twice, and so is what says "try later".
 */
const retriedByGet = [400, 403, 404, 405, 406, 409, 410, 412, 422, 423, 451, 500, 501];

/** Attestations sit in an index as unknown/unknown. */
function platformOf(value: unknown): string | undefined {
  if (!isRecord(value) || value.os === "unknown") return undefined;
  const parts = [value.os, value.architecture, ...(value.variant ? [value.variant] : [])];
  return parts.every((part) => typeof part === "string" && /^[\w.]{1,32}$/.test(part)) ? parts.join("/") : undefined;
}

function digestOf(descriptor: unknown): string | undefined {
  const digest = isRecord(descriptor) ? descriptor.digest : undefined;
  return typeof digest === "string" && isDigest(digest) ? digest : undefined;
}

/** The digest of a reply's body, which must be the `wanted` one if that is a digest. */
function verifiedDigest({ url, body }: Reply, wanted: string): string {
  const algorithm = wanted.startsWith("sha512:") ? "sha512" : "sha256";
  const digest = `${algorithm}:${createHash(algorithm).update(body).digest("hex")}`;
  if (isDigest(wanted) && digest !== wanted) throw invalidResponse(url.host, `sent content that is not ${wanted}`);
  return digest;
}

function parseManifest(reply: Reply, wanted: string): Manifest {
  const { manifests, config, schemaVersion } = parseJsonObject(reply, "a manifest");
  if (schemaVersion === 1) {
    const message = `${reply.url.host} has this image only in the retired schema 1. Push it again with a current Docker.`;
    throw new RegistryError("InvalidResponse", message);
  }
  const digest = verifiedDigest(reply, wanted);
  if (Array.isArray(manifests)) {
    const builds = manifests.flatMap((entry: unknown) => {
      const [platform, digest] = [platformOf(isRecord(entry) && entry.platform), digestOf(entry)];
      return platform && digest ? [{ platform, digest }] : [];
    });
    return { digest, builds: builds.slice(0, maxBuilds) };
  }
  const configDigest = digestOf(config);
  if (!configDigest) throw invalidResponse(reply.url.host, "sent a manifest that is neither an image nor an index");
  return { digest, config: configDigest };
}

/** The read side of the distribution API, for one repository. Every method throws RegistryError. */
export class Repository {
  /** What the registry last said is left of its pull quota. */
  pullsLeft: number | undefined;

  constructor(
    private readonly connection: Connection,
    readonly name: string,
  ) {}

  /** Whether fetching a manifest spends a quota that real pulls need. */
  get metered(): boolean {
    return this.pullsLeft !== undefined || this.connection.access.host === dockerHub;
  }

  /** What a tag points to, or undefined if there is no such tag. It asks by HEAD, which spends no pull quota. */
  async resolveTag(tag: string): Promise<string | undefined> {
    const reply = await this.#requestManifest("HEAD", tag, retriedByGet);
    const digest = String(reply.headers["docker-content-digest"]);
    return reply.status < 300 && isDigest(digest) ? digest : (await this.manifest(tag))?.digest;
  }

  async has(digest: string): Promise<boolean> {
    return (await this.resolveTag(digest)) !== undefined;
  }

  /** Undefined if the registry does not have it. */
  async manifest(tagOrDigest: string): Promise<Manifest | undefined> {
    const reply = await this.#requestManifest("GET", tagOrDigest, [404]);
    return reply.status === 404 ? undefined : parseManifest(reply, tagOrDigest);
  }

  /** The platforms of an image, and when the first of them was built and what version it states. */
  async describe(digest: string): Promise<Description> {
    const manifest = await this.manifest(digest);
    if (!manifest) throw invalidResponse(this.connection.access.host, `names ${digest} but does not serve it`);
    const first = manifest.builds?.[0];
    // A mirror may hold an index without all of its builds.
    const image = first ? await this.manifest(first.digest) : manifest;
    const config = image && !image.builds ? await this.#config(image.config) : {};
    const platform = platformOf(config);
    const built = typeof config.created === "string" ? Date.parse(config.created) : Number.NaN;
    return {
      platforms: manifest.builds ?? (platform ? [{ platform, digest }] : []),
      created: built > 0 && built < Date.UTC(9999, 0) ? timestamp(built) : undefined,
      versionLabels: pickVersionLabels(isRecord(config.config) && config.config.Labels),
    };
  }

  async #requestManifest(method: "GET" | "HEAD", reference: string, tolerated: number[]): Promise<Reply> {
    const path = `/v2/${this.name}/manifests/${reference}`;
    const reply = await this.connection.request(this.name, method, path, { accept, tolerated });
    const [left] = /^\d{1,9}/.exec(String(reply.headers["ratelimit-remaining"])) ?? [];
    if (left !== undefined) this.pullsLeft = Number(left);
    return reply;
  }

  async #config(digest: string): Promise<Record<string, unknown>> {
    const reply = await this.connection.request(this.name, "GET", `/v2/${this.name}/blobs/${digest}`, {
      accept: "*/*",
    });
    verifiedDigest(reply, digest);
    return parseJsonObject(reply, "an image configuration");
  }
}
