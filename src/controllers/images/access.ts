import { type Access, prefixOf, RegistryClient, registryOf } from "../../adapters/registry/index.js";
import { canonicalPrefix, type Kind, Registry, Secret } from "../../api/index.js";
import { type Context, namesOf, type Watch, watch } from "../runtime/index.js";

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
  const versions = names.map((name) => context.logins.version(name, registryFor(name, context)));
  return versions.filter(Boolean).join("/") || undefined;
}

/** Throws RegistryError if the name's Registry has a Secret that gives no login. */
export function accessTo(name: string, context: Context): Promise<Access> {
  return context.logins.access(name, registryFor(name, context));
}

/** Reconciles every object of a kind when Docker's config.json changes. */
export function watchDockerConfig(kind: Kind): Watch {
  return ({ logins, cache, signal }, enqueue) =>
    logins.file.onChange(() => {
      for (const name of namesOf(cache(kind).list())) enqueue(name);
    }, signal);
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
