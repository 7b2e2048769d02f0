import { type Access, credentialsOf, RegistryClient, registryOf } from "../../adapters/registry/index.js";
import { canonicalRegistry, Registry, Secret } from "../../api/index.js";
import { type Context, type Watch, watch } from "../runtime/index.js";

const clients = new WeakMap<AbortSignal, RegistryClient>();

/** One client for all controllers that run together, so that they share each registry's limits. */
export function registryClient({ clock, signal, outbound }: Context): RegistryClient {
  const client = clients.get(signal) ?? new RegistryClient({ clock, signal, outbound });
  clients.set(signal, client);
  return client;
}

export const hostOfRegistry = ({ spec }: Registry): string => canonicalRegistry(spec.host) ?? "";
export const byRegistryHost = (registry: Registry): string[] => [hostOfRegistry(registry)];
const bySecret = (registry: Registry): (string | undefined)[] => [registry.spec.secretRef?.name];

export function registryFor(host: string, { cache }: Context): Registry | undefined {
  return registryOf(host, cache(Registry).by(byRegistryHost, host));
}

/** Changes whenever the result of `accessTo` does. */
export function accessVersion(host: string, context: Context): string | undefined {
  const registry = registryFor(host, context);
  if (!registry) return undefined;
  const { metadata, spec } = registry;
  const secret = spec.secretRef && context.secrets.version(spec.secretRef.name);
  return [metadata.uid, metadata.generation, secret].filter(Boolean).join("/");
}

/** Throws RegistryError if the host's Registry names a Secret that holds no login. */
export function accessTo(host: string, context: Context): Access {
  const registry = registryFor(host, context);
  const { insecure, ca, concurrency } = registry?.spec ?? {};
  return { host, insecure, ca, concurrency, credentials: registry && credentialsOf(registry, context.secrets) };
}

/** Reconciles the keys that `keysOf` returns for a host, whenever its Registry or that Registry's Secret changes. */
export function watchAccess(keysOf: (host: string, context: Context) => string[]): Watch[] {
  const keysFor = (registry: Registry, context: Context): string[] => keysOf(hostOfRegistry(registry), context);
  return [
    watch(Registry, keysFor, ({ metadata, spec }) => [metadata.uid, spec]),
    watch(Secret, ({ metadata }, context) =>
      context
        .cache(Registry)
        .by(bySecret, metadata.name)
        .flatMap((registry) => keysFor(registry, context)),
    ),
  ];
}
