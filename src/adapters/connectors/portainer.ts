/** Portainer's API: its endpoints, and the way to each one's Docker engine. */
import * as v from "valibot";
import { type Connector, isRecord, matchesGlob } from "../../api/index.js";
import { below, type Means } from "../access.js";
import { ServiceError, serviceFault } from "../faults.js";
import { plainLine } from "../notifiers/text.js";
import { ask, credential } from "./replies.js";

export type Endpoint = NonNullable<Connector["status"]["endpoints"]>[number];

const mostEndpoints = 500;
const probesAtOnce = 16;
const types = { socket: 1, agent: 2, edgeAgent: 4 };

const listed = v.object({
  Id: v.pipe(v.number(), v.safeInteger()),
  Name: v.string(),
  Type: v.number(),
  URL: v.nullish(v.string(), ""),
  Edge: v.nullish(v.object({ AsyncMode: v.nullish(v.boolean()) })),
});

const info = v.object({
  ID: v.pipe(v.string(), v.nonEmpty()),
  Name: v.string(),
  Swarm: v.nullish(v.object({ LocalNodeState: v.nullish(v.string()) })),
});

/** The endpoints that the Connector takes, each Found, Unreachable or Unsupported. Throws if they cannot be listed. */
export async function readEndpoints(connector: Connector, means: Means): Promise<Endpoint[]> {
  const secret = credential(connector, means, "token");
  const login = { secret, headers: { "x-api-key": secret } };

  async function probe({ Id: id, Name, Type, URL: url, Edge }: v.InferOutput<typeof listed>): Promise<Endpoint> {
    const address = Type === types.edgeAgent ? undefined : /^(?:tcp:\/\/)?([^/@]{1,260})$/.exec(url)?.[1];
    const known = { id, name: plainLine(Name, 200), address };
    const unsupported = (message: string): Endpoint => ({ ...known, state: "Unsupported", message });
    if (!Object.values(types).includes(Type)) return unsupported("It is not a Docker endpoint.");
    if (Edge?.AsyncMode) return unsupported("An asynchronous Edge agent has no Docker proxy. Enrol an agent there.");
    const path = `api/endpoints/${id}/docker/info`;
    const engine = await ask(connector, means, info, { ...login, path }).catch(serviceFault);
    if (engine instanceof ServiceError) return { ...known, state: "Unreachable", message: engine.message };
    if (Type !== types.socket && engine.Swarm?.LocalNodeState === "active") {
      return unsupported("Portainer's agent shows all of a Swarm's nodes as one engine. Enrol an agent on each node.");
    }
    return { ...known, state: "Found", engineID: engine.ID.slice(0, 255), machine: plainLine(engine.Name, 255) };
  }

  const query = "excludeSnapshots=true";
  const all = await ask(connector, means, v.array(listed), { ...login, path: "api/endpoints", query });
  const globs = connector.spec.portainer?.endpoints ?? ["*"];
  const wanted = all.filter(({ Name }) => globs.some((glob) => matchesGlob(glob, Name))).sort((a, b) => a.Id - b.Id);
  if (wanted.length > mostEndpoints) {
    const message = `It has over ${mostEndpoints} endpoints. Share them among Connectors with spec.portainer.endpoints.`;
    throw new ServiceError("Misconfigured", message);
  }
  const endpoints: Endpoint[] = [];
  for (let from = 0; from < wanted.length; from += probesAtOnce) {
    endpoints.push(...(await Promise.all(wanted.slice(from, from + probesAtOnce).map(probe))));
  }
  return endpoints;
}

/** Where an endpoint's Docker API is, and the header that opens it. Throws SecretError. */
export function dockerProxyOf(
  connector: Connector,
  id: number,
  means: Pick<Means, "secrets">,
): { url: URL; headers: Record<string, string> } {
  const url = below(connector.spec.url, `api/endpoints/${id}/docker`);
  return { url, headers: { "x-api-key": credential(connector, means, "token") } };
}

/** Portainer's own errors have details, and Docker's do not. So a missing endpoint never passes for a missing container. */
export function isPortainerFault(body: string): boolean {
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson()), body);
  return parsed.success && isRecord(parsed.output) && "details" in parsed.output;
}

/** What an agent knows of a container. `names` has its aliases and addresses too. */
export interface Carrier {
  image: string;
  labels: Record<string, string>;
  names: string[];
  hostPorts: string[];
}

/** Whether requests to an endpoint pass through this container on it: Portainer, its agent, or a socket proxy. */
export function carriesEndpoint({ address }: Pick<Endpoint, "address">, container: Carrier): boolean {
  const { image, labels, names, hostPorts } = container;
  if (/(^|\/)(portainer\/agent|portainer(-ce|-ee)?)([:@][^/]*)?$/.test(image)) return true;
  if ("io.portainer.server" in labels || "io.portainer.agent" in labels) return true;
  const via = URL.canParse(`tcp://${address ?? ""}`) ? new URL(`tcp://${address ?? ""}`) : undefined;
  return Boolean(via?.hostname && (names.includes(via.hostname.toLowerCase()) || hostPorts.includes(via.port)));
}
