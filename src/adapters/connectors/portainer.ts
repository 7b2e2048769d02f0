/** Portainer's API: its endpoints, and the proxy to each one's Docker engine. */
import * as v from "valibot";
import { type Connector, isRecord, matchesGlob } from "../../api/index.js";
import { plainLine } from "../notifiers/text.js";
import { appendPath, type ServiceContext, ServiceError, toServiceError } from "../services/index.js";
import { callApi, readCredential } from "./request.js";

export type Endpoint = NonNullable<Connector["status"]["endpoints"]>[number];

const maxEndpoints = 500;
const probeConcurrency = 16;
const types = { socket: 1, agent: 2, edgeAgent: 4 };

const endpointSchema = v.object({
  Id: v.pipe(v.number(), v.safeInteger()),
  Name: v.string(),
  Type: v.number(),
  URL: v.nullish(v.string(), ""),
  Edge: v.nullish(v.object({ AsyncMode: v.nullish(v.boolean()) })),
});

const infoSchema = v.object({
  ID: v.pipe(v.string(), v.nonEmpty()),
  Name: v.string(),
  Swarm: v.nullish(v.object({ LocalNodeState: v.nullish(v.string()) })),
});

/** The endpoints that the Connector selects, each Found, Unreachable or Unsupported. Throws if they cannot be listed. */
export async function readEndpoints(connector: Connector, context: ServiceContext): Promise<Endpoint[]> {
  const secret = readCredential(connector, context, "token");
  const login = { secret, headers: { "x-api-key": secret } };

  async function probe({
    Id: id,
    Name,
    Type,
    URL: url,
    Edge,
  }: v.InferOutput<typeof endpointSchema>): Promise<Endpoint> {
    const address = Type === types.edgeAgent ? undefined : /^(?:tcp:\/\/)?([^/@]{1,260})$/.exec(url)?.[1];
    const known = { id, name: plainLine(Name, 200), address };
    const unsupported = (message: string): Endpoint => ({ ...known, state: "Unsupported", message });
    if (!Object.values(types).includes(Type)) return unsupported("It is not a Docker endpoint.");
    if (Edge?.AsyncMode) return unsupported("An asynchronous Edge agent has no Docker proxy. Enroll an agent there.");
    const path = `api/endpoints/${id}/docker/info`;
    const engine = await callApi(connector, context, infoSchema, { ...login, path }).catch(toServiceError);
    if (engine instanceof ServiceError) return { ...known, state: "Unreachable", message: engine.message };
    if (Type !== types.socket && engine.Swarm?.LocalNodeState === "active") {
      return unsupported("Portainer's agent shows all of a Swarm's nodes as one engine. Enroll an agent on each node.");
    }
    return { ...known, state: "Found", engineID: engine.ID.slice(0, 255), machine: plainLine(engine.Name, 255) };
  }

  const query = "excludeSnapshots=true";
  const all = await callApi(connector, context, v.array(endpointSchema), { ...login, path: "api/endpoints", query });
  const globs = connector.spec.portainer?.endpoints ?? ["*"];
  const wanted = all.filter(({ Name }) => globs.some((glob) => matchesGlob(glob, Name))).sort((a, b) => a.Id - b.Id);
  if (wanted.length > maxEndpoints) {
    const message = `It has over ${maxEndpoints} endpoints. Split them among Connectors with spec.portainer.endpoints.`;
    throw new ServiceError("Misconfigured", message);
  }
  const endpoints: Endpoint[] = [];
  for (let from = 0; from < wanted.length; from += probeConcurrency) {
    endpoints.push(...(await Promise.all(wanted.slice(from, from + probeConcurrency).map(probe))));
  }
  return endpoints;
}

/** Where an endpoint's Docker API is, and the header that authenticates to it. Throws SecretError. */
export function dockerProxyOf(
  connector: Connector,
  id: number,
  context: Pick<ServiceContext, "secrets">,
): { url: URL; headers: Record<string, string> } {
  const url = appendPath(connector.spec.url, `api/endpoints/${id}/docker`);
  return { url, headers: { "x-api-key": readCredential(connector, context, "token") } };
}

/** Only Portainer's own errors have `details`, which tells a missing endpoint from Docker's missing container. */
export function isPortainerError(body: string): boolean {
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson()), body);
  return parsed.success && isRecord(parsed.output) && "details" in parsed.output;
}

/** What an agent knows of a container. `names` has its aliases and addresses too. */
export interface ContainerDetails {
  image: string;
  labels: Record<string, string>;
  names: string[];
  hostPorts: string[];
}

/** Whether requests to an endpoint pass through this container on it: Portainer, its agent, or a socket proxy. */
export function isInRequestPath({ address }: Pick<Endpoint, "address">, container: ContainerDetails): boolean {
  const { image, labels, names, hostPorts } = container;
  if (/(^|\/)(portainer\/agent|portainer(-ce|-ee)?)([:@][^/]*)?$/.test(image)) return true;
  if ("io.portainer.server" in labels || "io.portainer.agent" in labels) return true;
  const via = URL.canParse(`tcp://${address ?? ""}`) ? new URL(`tcp://${address ?? ""}`) : undefined;
  return Boolean(via?.hostname && (names.includes(via.hostname.toLowerCase()) || hostPorts.includes(via.port)));
}
