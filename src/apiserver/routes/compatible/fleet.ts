/** The fleet as the caller may see it, and the keys by which Docker-Sentinel names its containers. */
import {
  ApiError,
  type ApiObject,
  Container,
  ContainerUpdate,
  containerKeysOf,
  Host,
  ignoring,
  type Kind,
} from "../../../api/index.js";
import { containerKey, isActive } from "../../../rollout/index.js";
import type { Call } from "../../http/route.js";

/** Empty for a kind that only adds detail to a reply, and that the caller may not see. */
async function listIfAllowed<T extends ApiObject>({ objects }: Call, kind: Kind<T>): Promise<T[]> {
  return (await objects.list(kind).catch(ignoring("Forbidden")))?.items ?? [];
}

export class Hosts {
  readonly #byName: Map<string, Host>;

  constructor(hosts: readonly Host[]) {
    this.#byName = new Map(hosts.map((host) => [host.metadata.name, host]));
  }

  static async of(call: Call): Promise<Hosts> {
    return new Hosts(await listIfAllowed(call, Host));
  }

  get(name: string): Host | undefined {
    return this.#byName.get(name);
  }

  /** A host that has no id, or is gone, is identified by its name. */
  fields(name: string): { host_id: string; host_name: string } {
    const { hostID = name, displayName = name } = this.get(name)?.status ?? {};
    return { host_id: hostID, host_name: displayName };
  }
}

/** The containers that are being replaced, as `containerKey` gives them. */
export async function listBusyContainers(call: Call): Promise<Set<string>> {
  const active = (await listIfAllowed(call, ContainerUpdate)).filter(isActive);
  return new Set(active.flatMap(containerKeysOf));
}

/** By `name` or `host::name`, where the host is an id or a name. A bare name prefers the server's own host. */
export async function findByKey(call: Call, key: string): Promise<Container | undefined> {
  const [name, host] = key.split("::").reverse();
  const hosts = await Hosts.of(call);
  const named = (await call.objects.list(Container)).items.filter(({ spec }) => spec.name === name);
  if (host) return named.find(({ spec }) => [spec.host, ...Object.values(hosts.fields(spec.host))].includes(host));
  const local = named.find(({ spec }) => spec.host === call.localHost);
  if (local || named.length <= 1) return local ?? named[0];
  const example = `${named[0]?.spec.host}::${name}`;
  throw new ApiError("Conflict", `${named.length} hosts have a container named ${name}. Name one, as in ${example}.`);
}

/** Like `findByKey`, for a container that is about to be replaced. */
export async function getUpdatableByKey(call: Call, key: string): Promise<Container> {
  const container = await findByKey(call, key);
  if (!container) throw new ApiError("NotFound", `There is no container ${key}. GET /api/containers lists them.`);
  const { refusal, labels } = container.status;
  if (refusal?.reason === "Self" || labels?.["sentinel.self"]?.toLowerCase() === "true") {
    throw new ApiError(
      "Forbidden",
      `Sentinel itself runs in ${containerKey(container)}, so it cannot be updated this way.`,
    );
  }
  return container;
}
