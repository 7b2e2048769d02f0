import type { Registry } from "../../api/index.js";
import { canonicalPrefix, dockerHub, parseReference, repositoryOf } from "../../api/index.js";
import { SecretError, type Secrets } from "../../crypto/secrets/index.js";
import { RegistryError } from "./errors.js";
import type { Credentials } from "./tokens.js";

export const prefixOf = ({ spec }: Registry): string => canonicalPrefix(spec.host) ?? "";

/** The Registry with the longest path that `host/repository` lies under. Among equals, the first by name wins. */
export function registryOf(name: string, registries: readonly Registry[]): Registry | undefined {
  return registries
    .filter((registry) => `${name}/`.startsWith(`${prefixOf(registry)}/`))
    .sort((a, b) => prefixOf(b).length - prefixOf(a).length || (a.metadata.name < b.metadata.name ? -1 : 1))[0];
}

/** Undefined if the Registry names no Secret. Throws RegistryError if that Secret holds no login. */
export function credentialsOf({ metadata, spec }: Registry, secrets: Secrets): Credentials | undefined {
  if (!spec.secretRef) return undefined;
  const { name } = spec.secretRef;
  try {
    // A value from a file or a YAML block ends in a line break, which no registry takes.
    const clean = (value: string): string => value.replace(/[\r\n]+$/, "");
    const identityToken = secrets.optional(name, "identityToken");
    if (identityToken) return { identityToken: clean(identityToken) };
    return { username: clean(secrets.read(name, "username")), password: clean(secrets.read(name, "password")) };
  } catch (error) {
    if (!(error instanceof SecretError)) throw error;
    throw new RegistryError("Misconfigured", `Registry "${metadata.name}" has no usable login. ${error.message}`);
  }
}

/** What an engine needs to pull an image, if its registry has a login. Throws as `credentialsOf` does. */
export function pullLogin(
  image: string,
  registries: readonly Registry[],
  secrets: Secrets,
): (Required<Credentials> & { serverAddress: string }) | undefined {
  const reference = parseReference(image);
  const host = reference?.registry;
  const registry = reference && registryOf(repositoryOf(reference), registries);
  const credentials = registry && credentialsOf(registry, secrets);
  if (!host || !credentials) return undefined;
  const serverAddress = host === dockerHub ? "https://index.docker.io/v1/" : host;
  return { serverAddress, username: "", password: "", identityToken: "", ...credentials };
}
