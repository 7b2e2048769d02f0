import { type Access, credentialsOf, prefixOf, RegistryClient, registryOf } from "../../adapters/registry/index.js";
import { canonicalPrefix, Registry, Secret } from "../../api/index.js";
import { type Context, type Watch, watch } from "../runtime/index.js";

const clients = new WeakMap<AbortSignal, RegistryClient>();

/** One client for all controllers that run together, so that they share each registry's limits. */
export function registryClient({ clock, signal, outbound }: Context): RegistryClient {
  const client = clients.get(signal) ?? new RegistryClient({ clock, signal, outbound });
  clients.set(signal, client);
  return client;
}

const hostOf = (name: string): string => name.split("/")[0] ?? "";
const hostOfRegistry = (registry: Registry): string => hostOf(prefixOf(registry));
export const byRegistryHost = (registry: Registry): string[] => [hostOfRegistry(registry)];
const bySecret = (registry: Registry): (string | undefined)[] => [registry.spec.secretRef?.name];
const byMirrorHost = ({ spec }: Registry): string[] => mirrorsOf(spec).map(hostOf);
const mirrorsOf = (spec: Registry["spec"]): string[] => (spec.mirrors ?? []).flatMap((m) => canonicalPrefix(m) ?? []);

/** Here and below, `name` is a canonical `host` or `host/path`. */
export function registryFor(name: string, { cache }: Context): Registry | undefined {
  return registryOf(name, cache(Registry).by(byRegistryHost, hostOf(name)));
}

/** The names under which a repository is looked for: at each mirror in turn, and last its own. */
export function locationsOf(name: string, context: Context): string[] {
  const registry = registryFor(name, context);
  const path = name.slice(name.indexOf("/"));
  return [...(registry ? mirrorsOf(registry.spec) : []).map((mirror) => mirror + path), name];
}

/** Changes whenever the result of `accessTo` does, for any of the names. */
export function accessVersion(names: readonly string[], context: Context): string | undefined {
  const versions = names
    .flatMap((name) => registryFor(name, context) ?? [])
    .flatMap(({ metadata, spec }) => [
      metadata.uid,
      metadata.generation,
      spec.secretRef && context.secrets.version(spec.secretRef.name),
    ]);
  return versions.filter(Boolean).join("/") || undefined;
}

/** Throws RegistryError if the name's Registry has a Secret that holds no login. */
export function accessTo(name: string, context: Context): Access {
  const host = hostOf(name);
  const registry = registryFor(name, context);
  if (!registry) return { host };
  const { insecure, ca, concurrency } = registry.spec;
  const path = prefixOf(registry).slice(host.length + 1);
  return { host, path, insecure, ca, concurrency, credentials: credentialsOf(registry, context.secrets) };
}

/** Reconciles the keys that `keysOf` returns for a host, whenever a Registry or Secret for it or its mirrors changes. */
export function watchAccess(keysOf: (host: string, context: Context) => string[]): Watch[] {
  const keysFor = (registry: Registry, context: Context): string[] => {
    const mirrored = context.cache(Registry).by(byMirrorHost, hostOfRegistry(registry));
    return [registry, ...mirrored].flatMap((each) => keysOf(hostOfRegistry(each), context));
  };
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
