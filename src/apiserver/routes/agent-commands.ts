/** Subresources that are answered by a host's agent, while the caller waits. */
import { ApiError, Container, ContainerUpdate, Host, hour, minute, second, tryParseDuration } from "../../api/index.js";
import { system } from "../../auth/index.js";
import { isActive, readLabels } from "../../policy/index.js";
import { parseReference } from "../../registry/index.js";
import type { Action } from "../agents.js";
import { count } from "../http/options.js";
import { bodyFields, type Call, pathParameter, type Route } from "../http/route.js";
import { objectPath } from "./verbs.js";

const mostLines = 500;
const readPatience = 30 * second;

function containerIn({ objects, request }: Call): Promise<Container> {
  return objects.get(Container, pathParameter(request, "name"));
}

async function hostIn({ objects, request }: Call): Promise<string> {
  return (await objects.get(Host, pathParameter(request, "name"))).metadata.name;
}

/** For whatever changes something on the host. */
export async function requireCertainty({ objects, request }: Call, host: string): Promise<void> {
  if (request.query.dryRun !== undefined)
    throw new ApiError("BadRequest", "This is done by the agent, which has no dry run. Leave out dryRun.");
  if ((await objects.as(system).get(Host, host)).status.duplicateIdentity) {
    throw new ApiError(
      "Conflict",
      `Two agents claim to be Host ${host}, so this could reach the wrong machine. See "sentinelctl describe host ${host}".`,
    );
  }
}

async function act(call: Call, action: Action): Promise<object> {
  const { objects, agents } = call;
  const { metadata, spec, status } = await containerIn(call);
  await requireCertainty(call, spec.host);
  // Sentinel's agent would refuse by itself, but not Docker-Sentinel's.
  if (action !== "start" && readLabels(status.labels ?? {}, false).self)
    throw new ApiError(
      "Conflict",
      `Sentinel runs in ${spec.name}, and could not start it again. Do it on the machine.`,
    );
  const fieldSelector = `spec.host=${spec.host}`;
  const { items } = await objects.as(system).list(ContainerUpdate, { fieldSelector });
  const active = items.find((attempt) => attempt.spec.container === spec.name && isActive(attempt));
  if (active) throw new ApiError("Conflict", `ContainerUpdate ${active.metadata.name} is in hand. Wait for it to end.`);
  await agents.ask(spec.host, { verb: "act", container: spec.name, action }, 5 * minute);
  // Stopping a container that was started with --rm removes it.
  return { state: objects.peek(Container, metadata.name)?.object.status.state ?? "removed" };
}

async function logs(call: Call): Promise<object> {
  const lines = count(call.request, "lines") ?? 50;
  if (lines > mostLines) throw new ApiError("BadRequest", `lines must be at most ${mostLines}.`);
  const { spec } = await containerIn(call);
  return call.agents.ask(spec.host, { verb: "logs", container: spec.name, lines }, readPatience);
}

export function commandOf(words: unknown): [string, ...string[]] {
  const isWord = (word: unknown): word is string => typeof word === "string" && !word.includes("\0");
  if (Array.isArray(words) && words.every(isWord) && words[0]) return [words[0], ...words.slice(1)];
  throw new ApiError("BadRequest", 'command must be a list of a program and its arguments, such as ["ls", "/"].');
}

async function exec(call: Call): Promise<object> {
  const { command: words, timeout = "30s" } = bodyFields(call.request);
  const command = commandOf(words);
  const span = typeof timeout === "string" ? tryParseDuration(timeout) : undefined;
  if (!span || span > hour) throw new ApiError("BadRequest", "timeout must be a duration up to 1h, such as 30s.");
  const { spec } = await containerIn(call);
  await requireCertainty(call, spec.host);
  // The arguments may hold a secret.
  call.audit(call.request, { action: "exec", detail: command[0].slice(0, 200) });
  const seconds = Math.ceil(span / second);
  return call.agents.ask(spec.host, { verb: "exec", container: spec.name, command, seconds }, span + readPatience);
}

async function list(call: Call): Promise<object> {
  const host = await hostIn(call);
  await call.agents.ask(host, { verb: "list" }, readPatience);
  return call.objects.list(Container, { fieldSelector: `spec.host=${host}` });
}

async function pull(call: Call): Promise<object> {
  const { image } = bodyFields(call.request);
  if (typeof image !== "string" || !parseReference(image))
    throw new ApiError("BadRequest", "image must be a reference such as nginx:1.27.");
  const host = await hostIn(call);
  await requireCertainty(call, host);
  call.audit(call.request, { action: "pull", detail: image });
  return { image, ...(await call.agents.ask(host, { verb: "pull", image }, 30 * minute)) };
}

export const remoteRoutes: readonly Route[] = [
  ...(["start", "stop", "restart"] as const).map(
    (action): Route => ({
      method: "post",
      path: objectPath(Container, action),
      access: "containers.manage",
      handle: (call) => act(call, action),
    }),
  ),
  { method: "get", path: objectPath(Container, "logs"), access: "logs.view", handle: logs },
  { method: "post", path: objectPath(Container, "exec"), access: "containers.exec", handle: exec },
  { method: "get", path: objectPath(Host, "containers"), access: "containers.view", handle: list },
  { method: "post", path: objectPath(Host, "pull"), access: "containers.update", handle: pull },
];
