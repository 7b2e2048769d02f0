/** Subresources that are answered by a host's agent, while the caller waits. */
import {
  ApiError,
  Container,
  ContainerUpdate,
  Host,
  hour,
  minute,
  movesOf,
  parseReference,
  second,
  tryParseDuration,
} from "../../api/index.js";
import { isActive, readLabels } from "../../rollout/index.js";
import type { ContainerAction } from "../agents.js";
import { system } from "../caller.js";
import { integerParameter } from "../http/options.js";
import { bodyFields, type Call, pathParameter, type Route } from "../http/route.js";
import { objectPath } from "./verbs.js";

const maxLines = 500;
const readTimeout = 30 * second;

function getContainer({ objects, request }: Call): Promise<Container> {
  return objects.get(Container, pathParameter(request, "name"));
}

async function getHostName({ objects, request }: Call): Promise<string> {
  return (await objects.get(Host, pathParameter(request, "name"))).metadata.name;
}

/** Call this before any command that changes something on the host. It refuses a dry run and a duplicated identity. */
export async function requireSafeToCommand({ objects, request }: Call, host: string): Promise<void> {
  if (request.query.dryRun !== undefined)
    throw new ApiError("BadRequest", "This is done by the agent, which has no dry run. Leave out dryRun.");
  if ((await objects.as(system).get(Host, host)).status.duplicateIdentity) {
    throw new ApiError(
      "Conflict",
      `Two agents claim to be Host ${host}, so this could reach the wrong machine. See "sentinelctl describe host ${host}".`,
    );
  }
}

async function runAction(call: Call, action: ContainerAction): Promise<object> {
  const { objects, agents } = call;
  const { metadata, spec, status } = await getContainer(call);
  await requireSafeToCommand(call, spec.host);
  // Sentinel's agent would refuse by itself, but not Docker-Sentinel's.
  if (action !== "start" && readLabels(status.labels ?? {}, false).self)
    throw new ApiError(
      "Conflict",
      `Sentinel runs in ${spec.name}, and could not start it again. Do it on the machine.`,
    );
  const fieldSelector = `spec.host=${spec.host}`;
  const { items } = await objects.as(system).list(ContainerUpdate, { fieldSelector });
  const active = items.find(
    (update) => isActive(update) && movesOf(update).some(({ container }) => container === spec.name),
  );
  if (active)
    throw new ApiError("Conflict", `ContainerUpdate ${active.metadata.name} is in progress. Wait for it to end.`);
  await agents.ask(spec.host, { verb: "act", container: spec.name, action }, 5 * minute);
  // Stopping a container that was started with --rm removes it.
  return { state: objects.peek(Container, metadata.name)?.object.status.state ?? "removed" };
}

async function logs(call: Call): Promise<object> {
  const lines = integerParameter(call.request, "lines") ?? 50;
  if (lines > maxLines) throw new ApiError("BadRequest", `lines must be at most ${maxLines}.`);
  const { spec } = await getContainer(call);
  return call.agents.ask(spec.host, { verb: "logs", container: spec.name, lines }, readTimeout);
}

export function parseCommand(argv: unknown): [string, ...string[]] {
  const isArgument = (arg: unknown): arg is string => typeof arg === "string" && !arg.includes("\0");
  if (Array.isArray(argv) && argv.every(isArgument) && argv[0]) return [argv[0], ...argv.slice(1)];
  throw new ApiError("BadRequest", 'command must be a list of a program and its arguments, such as ["ls", "/"].');
}

async function exec(call: Call): Promise<object> {
  const { command: argv, timeout = "30s" } = bodyFields(call.request);
  const command = parseCommand(argv);
  const duration = typeof timeout === "string" ? tryParseDuration(timeout) : undefined;
  if (!duration || duration > hour)
    throw new ApiError("BadRequest", "timeout must be a duration up to 1h, such as 30s.");
  const { spec } = await getContainer(call);
  await requireSafeToCommand(call, spec.host);
  // The arguments may hold a secret.
  call.audit(call.request, { action: "exec", detail: command[0].slice(0, 200) });
  const seconds = Math.ceil(duration / second);
  return call.agents.ask(spec.host, { verb: "exec", container: spec.name, command, seconds }, duration + readTimeout);
}

async function listContainers(call: Call): Promise<object> {
  const host = await getHostName(call);
  await call.agents.ask(host, { verb: "list" }, readTimeout);
  return call.objects.list(Container, { fieldSelector: `spec.host=${host}` });
}

async function pull(call: Call): Promise<object> {
  const { image } = bodyFields(call.request);
  if (typeof image !== "string" || !parseReference(image))
    throw new ApiError("BadRequest", "image must be a reference such as nginx:1.27.");
  const host = await getHostName(call);
  await requireSafeToCommand(call, host);
  call.audit(call.request, { action: "pull", detail: image });
  return { image, ...(await call.agents.ask(host, { verb: "pull", image }, 30 * minute)) };
}

/** A snapshot can hold the data of any container on the host, so this needs a scope that covers the whole host. */
async function snapshots(call: Call, deleteId?: string): Promise<object> {
  const host = await getHostName(call);
  if (deleteId !== undefined) {
    await requireSafeToCommand(call, host);
    call.audit(call.request, { action: "delete-snapshot", detail: deleteId.slice(0, 200) });
  }
  return call.agents.ask(host, { verb: "snapshots", deleteId }, 5 * minute);
}

export const agentCommandRoutes: readonly Route[] = [
  ...(["start", "stop", "restart"] as const).map(
    (action): Route => ({
      method: "post",
      path: objectPath(Container, action),
      access: "containers.manage",
      handle: (call) => runAction(call, action),
    }),
  ),
  { method: "get", path: objectPath(Container, "logs"), access: "logs.view", handle: logs },
  { method: "post", path: objectPath(Container, "exec"), access: "containers.exec", handle: exec },
  { method: "get", path: objectPath(Host, "containers"), access: "containers.view", handle: listContainers },
  { method: "post", path: objectPath(Host, "pull"), access: "containers.update", handle: pull },
  { method: "get", path: objectPath(Host, "snapshots"), access: "containers.exec", handle: (call) => snapshots(call) },
  {
    method: "delete",
    path: `${objectPath(Host, "snapshots")}/:id`,
    access: "containers.exec",
    handle: (call) => snapshots(call, pathParameter(call.request, "id")),
  },
];
