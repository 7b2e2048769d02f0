/** Docker-Sentinel's routes for hosts, as thin clients of the Host kind. */
import { ApiError, findCondition, Host, isTrue } from "../../api/index.js";
import { type Call, pathParameter, type Route } from "../http/route.js";

/** How Go writes a time that was never set. */
const zeroTime = "0001-01-01T00:00:00Z";

function summarize({ metadata, spec, status }: Host, lastSeen: number | undefined): object {
  const connected = isTrue(status.conditions, "Connected");
  const { lastDisconnect } = status;
  const storedLastSeen = connected
    ? findCondition(status.conditions, "Connected")?.lastTransitionTime
    : (lastDisconnect?.lastSeen ?? lastDisconnect?.time);
  const disconnect = connected ? undefined : lastDisconnect;
  return {
    id: status.hostID ?? metadata.name,
    name: status.displayName ?? metadata.name,
    address: status.address ?? "",
    state: spec.state.toLowerCase(),
    connected,
    enrolled_at: status.enrolledAt ?? zeroTime,
    last_seen: lastSeen === undefined ? (storedLastSeen ?? zeroTime) : new Date(lastSeen),
    agent_version: status.agentVersion,
    containers: status.containers?.total ?? 0,
    disconnect_at: disconnect?.time ?? zeroTime,
    disconnect_err: disconnect?.message,
    disconnect_cat: disconnect?.category,
    engine_id: status.engineID,
  };
}

/** By its host id, or else its name. */
async function findHost({ objects, request }: Call): Promise<Host> {
  const id = pathParameter(request, "id");
  const { items } = await objects.list(Host);
  const host = items.find(({ status }) => status.hostID === id) ?? items.find(({ metadata }) => metadata.name === id);
  if (host) return host;
  throw new ApiError("NotFound", "There is no host with that id. GET /api/cluster/hosts lists them.");
}

/** A certificate is valid only while its Host exists, so removing a Host always revokes it. */
function removeHost(status: string): Route["handle"] {
  return async (call) => {
    const { name, uid } = (await findHost(call)).metadata;
    await call.objects.delete(Host, name, { preconditions: { uid } });
    return { status };
  };
}

function setState(state: "Paused" | "Active", status: string): Route["handle"] {
  return async (call) => {
    const { metadata, spec } = await findHost(call);
    if (spec.state === "Decommissioned")
      throw new ApiError("Conflict", `Host ${metadata.name} is decommissioned. Make it Active, and enroll it again.`);
    await call.objects.patch(Host, metadata.name, { spec: { state } });
    return { status };
  };
}

const hostsPath = "/api/cluster/hosts";
const access = "settings.modify";

const routes: readonly Route[] = [
  {
    method: "get",
    path: hostsPath,
    access,
    async handle({ objects, agents }) {
      const [{ items }, lastSeen] = await Promise.all([objects.list(Host), agents.lastSeen()]);
      return items.map((host) => summarize(host, lastSeen.get(host.metadata.name)));
    },
  },
  { method: "delete", path: `${hostsPath}/:id`, access, handle: removeHost("removed") },
  { method: "post", path: `${hostsPath}/:id/revoke`, access, handle: removeHost("revoked") },
  { method: "post", path: `${hostsPath}/:id/pause`, access, handle: setState("Paused", "paused") },
  { method: "post", path: `${hostsPath}/:id/resume`, access, handle: setState("Active", "active") },
];

export const hostRoutes = routes.map((route): Route => ({ ...route, checksScope: true }));
