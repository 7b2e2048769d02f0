import type { Registry } from "../../api/index.js";
import { canonicalPrefix, dockerHub, parseReference, repositoryOf } from "../../api/index.js";
import { SecretError, type Secrets } from "../../crypto/secrets/index.js";
import type { DockerConfigFile } from "./config-file.js";
import type { Access, RegistryDependencies } from "./connection.js";
import { type AwsKey, EcrLogins, isEcrHost } from "./ecr.js";
import { RegistryError } from "./errors.js";
import type { Credentials } from "./tokens.js";

export const prefixOf = ({ spec }: Registry): string => canonicalPrefix(spec.host) ?? "";

/** The Registry with the longest path that `host/repository` lies under. Among equals, the first by name wins. */
export function registryOf(name: string, registries: readonly Registry[]): Registry | undefined {
  return registries
    .filter((registry) => `${name}/`.startsWith(`${prefixOf(registry)}/`))
    .sort((a, b) => prefixOf(b).length - prefixOf(a).length || (a.metadata.name < b.metadata.name ? -1 : 1))[0];
}

/** Throws RegistryError if the Secret holds neither. */
function readLogin({ metadata, spec }: Registry, host: string, secrets: Secrets): Credentials | AwsKey | undefined {
  if (!spec.secretRef) return undefined;
  const { name } = spec.secretRef;
  try {
    // A value from a file or a YAML block ends in a line break, which no registry takes.
    const read = (key: string): string => secrets.read(name, key).replace(/[\r\n]+$/, "");
    const has = (key: string): boolean => Boolean(secrets.optional(name, key));
    if (has("identityToken")) return { identityToken: read("identityToken") };
    if (!has("accessKeyId") || !isEcrHost(host)) return { username: read("username"), password: read("password") };
    const sessionToken = has("sessionToken") ? read("sessionToken") : undefined;
    return { accessKeyId: read("accessKeyId"), secretAccessKey: read("secretAccessKey"), sessionToken };
  } catch (error) {
    if (!(error instanceof SecretError)) throw error;
    throw new RegistryError("Misconfigured", `Registry "${metadata.name}" has no usable login. ${error.message}`);
  }
}

/** Finds how to reach a repository. A Registry's Secret comes before Docker's config.json. */
export class Logins {
  readonly #ecr: EcrLogins;

  constructor(
    private readonly secrets: Secrets,
    readonly file: DockerConfigFile,
    dependencies: RegistryDependencies,
  ) {
    this.#ecr = new EcrLogins(dependencies);
  }

  /** `name` is a canonical `host` or `host/path`, and `registry` is the Registry for it. Throws RegistryError. */
  async access(name: string, registry: Registry | undefined): Promise<Access> {
    const [host = ""] = name.split("/");
    const own = registry && readLogin(registry, host, this.secrets);
    const saved = own ? undefined : this.file.find(name);
    const credentials = own && "accessKeyId" in own ? await this.#ecr.get(host, own) : (own ?? saved?.login);
    const { insecure, ca, concurrency } = registry?.spec ?? {};
    const scope = [registry && prefixOf(registry), saved?.prefix].join(" ");
    return { host, scope, insecure, ca, concurrency, credentials };
  }

  /** Changes when a user changes what `access` returns, but not when a login is renewed. */
  version(name: string, registry: Registry | undefined): string {
    const secret = registry?.spec.secretRef;
    const login = secret ? this.secrets.version(secret.name) : this.file.find(name)?.version;
    return [registry?.metadata.uid, registry?.metadata.generation, login].filter(Boolean).join("/");
  }

  /** What an engine needs to pull an image, if there is a login for it. Throws RegistryError. */
  async forPull(
    image: string,
    registries: readonly Registry[],
  ): Promise<(Required<Credentials> & { serverAddress: string }) | undefined> {
    const reference = parseReference(image);
    if (!reference) return undefined;
    const name = repositoryOf(reference);
    const { host, credentials } = await this.access(name, registryOf(name, registries));
    const serverAddress = host === dockerHub ? "https://index.docker.io/v1/" : host;
    return credentials && { serverAddress, username: "", password: "", identityToken: "", ...credentials };
  }
}
