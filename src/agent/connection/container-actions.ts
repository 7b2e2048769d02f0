/** The actions that a user can run on a container through the server. Error messages are written for that user. */
import { type Clock, formatDuration, second, UserError } from "../../api/index.js";
import {
  type ContainerActionRequest,
  type FetchLogsRequest,
  maxOutputBytes,
  type PullImageRequest,
  type RunHookRequest,
} from "../../proto/index.js";
import { type Inspection, isRefusal, repositoryOf } from "../docker/index.js";
import type { Engine } from "../engine.js";
import { execWithTimeout } from "../health/index.js";

/** Matches the exact name. Docker would also accept a prefix of another container's ID. */
async function requireContainer(engine: Engine, name: string): Promise<Inspection> {
  const { error, containers } = engine.snapshot();
  if (error) throw new UserError(error);
  const id = containers.find((container) => container.name === name)?.id;
  const found = id && (await engine.docker.inspect(id));
  if (!found) throw new UserError(`There is no container named ${name}.`);
  if (found.Name !== name) throw new UserError(`${name} is being replaced. Wait for its update to end.`);
  return found;
}

export async function runContainerAction(
  engine: Engine,
  { containerName: name, action }: ContainerActionRequest,
): Promise<void> {
  if (!["start", "stop", "restart"].includes(action)) throw new UserError("The actions are start, stop and restart.");
  const container = await requireContainer(engine, name);
  const stops = action !== "start";
  if (stops && (await engine.isAgentOrProxy(container))) {
    throw new UserError(
      `Sentinel needs ${name} to reach this host, and could not start it again. Do it on the machine.`,
    );
  }
  if (action === "restart" && container.HostConfig.AutoRemove) {
    throw new UserError(`${name} was started with --rm, so stopping it would delete it. Restart it on the machine.`);
  }
  if (stops) await engine.docker.stop(container);
  if (action !== "stop") await engine.docker.start(container.Id);
  await engine.refresh();
}

export async function readLogs(engine: Engine, { containerName, lines }: FetchLogsRequest): Promise<string> {
  return engine.docker.logs(
    await requireContainer(engine, containerName),
    lines > 0 ? Math.min(lines, 500) : 50,
    maxOutputBytes,
  );
}

export function pullImage({ docker }: Engine, { imageRef, credentials }: PullImageRequest): Promise<void> {
  // With no tag the engine would pull every one.
  const version = /@(.+)$/.exec(imageRef)?.[1] ?? /:([^/:]+)$/.exec(imageRef)?.[1] ?? "latest";
  return docker.pull(repositoryOf(imageRef), version, "", credentials);
}

export async function inspectImage(
  { docker }: Engine,
  { imageRef, credentials }: PullImageRequest,
): Promise<{ digest: string; platforms: string[] }> {
  if ((await docker.daemon()).podman) throw new UserError("Podman cannot look an image up without pulling it.");
  try {
    const { Descriptor, Platforms } = await docker.inspectDistribution(imageRef, credentials);
    const platforms = Platforms.filter(({ os }) => os !== "unknown").map(({ os, architecture, variant }) =>
      [os, architecture, variant].filter(Boolean).join("/"),
    );
    return { digest: Descriptor.digest, platforms };
  } catch (error) {
    // The status does not say it: 404 is also what a socket proxy answers, and some engines answer 500.
    if (isRefusal(error) && /manifest unknown|name unknown|: not found$/i.test(error.message))
      return { digest: "", platforms: [] };
    throw error;
  }
}

export async function runCommand(
  engine: Engine,
  { containerName, command, argv, timeoutSeconds }: RunHookRequest,
  clock: Clock,
): Promise<{ exitCode: number; output: string }> {
  const { docker } = engine;
  const { Id, State } = await requireContainer(engine, containerName);
  if (State.Status !== "running") throw new UserError(`${containerName} is ${State.Status}. Start it first.`);
  const timeout = (timeoutSeconds > 0 ? timeoutSeconds : 30) * second;
  const args = argv.length > 0 ? argv : command.split(/\s+/).filter(Boolean);
  const result = await execWithTimeout({ docker, clock }, Id, args, { timeout, maxBytes: maxOutputBytes });
  if (!result)
    throw new UserError(`The command did not end within ${formatDuration(timeout)}, and may still be running.`);
  return result;
}
