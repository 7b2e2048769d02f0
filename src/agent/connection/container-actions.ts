/** What a user can have done to a container from afar. Each throws an error whose message is for that user. */
import { type Clock, formatDuration, second, sleep, UserError } from "../api/index.js";
import {
  type ContainerActionRequest,
  type FetchLogsRequest,
  maxOutputBytes,
  type PullImageRequest,
  type RunHookRequest,
} from "../proto/index.js";
import { type Inspection, repositoryOf, Tail } from "./docker/index.js";
import type { Engine } from "./engine.js";

/** By its exact name. Docker itself would also take the start of another container's ID. */
async function find(engine: Engine, name: string): Promise<Inspection> {
  const { error, containers } = engine.snapshot();
  if (error) throw new UserError(error);
  const id = containers.find((container) => container.name === name)?.id;
  const found = id && (await engine.docker.inspect(id));
  if (!found) throw new UserError(`There is no container named ${name}.`);
  if (found.Name !== name) throw new UserError(`${name} is being replaced. Wait for its update to end.`);
  return found;
}

export async function act(engine: Engine, { containerName: name, action }: ContainerActionRequest): Promise<void> {
  if (!["start", "stop", "restart"].includes(action)) throw new UserError("The actions are start, stop and restart.");
  const container = await find(engine, name);
  const stops = action !== "start";
  if (stops && (await engine.isLifeline(container))) {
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
  return engine.docker.logs(await find(engine, containerName), lines > 0 ? Math.min(lines, 500) : 50, maxOutputBytes);
}

export function pull({ docker }: Engine, { imageRef, credentials }: PullImageRequest): Promise<void> {
  // With no tag the engine would pull every one.
  const version = /@(.+)$/.exec(imageRef)?.[1] ?? /:([^/:]+)$/.exec(imageRef)?.[1] ?? "latest";
  return docker.pull(repositoryOf(imageRef), version, "", credentials);
}

export async function execute(
  engine: Engine,
  { containerName, command, argv, timeoutSeconds }: RunHookRequest,
  clock: Clock,
): Promise<{ exitCode: number; output: string }> {
  const { docker } = engine;
  const { Id, State } = await find(engine, containerName);
  if (State.Status !== "running") throw new UserError(`${containerName} is ${State.Status}. Start it first.`);
  const id = await docker.createExec(Id, argv.length > 0 ? argv : command.split(/\s+/).filter(Boolean));
  const timeout = (timeoutSeconds > 0 ? timeoutSeconds : 30) * second;
  const late = new AbortController();
  const cancel = clock.after(timeout, () => late.abort());
  try {
    const output = await new Tail(maxOutputBytes).read(await docker.startExec(id, late.signal));
    // The engine can close the output a moment before it knows the exit code.
    for (; ; await sleep(clock, 50, late.signal)) {
      const state = await docker.inspectExec(id);
      if (!state?.Running) return { exitCode: state?.ExitCode ?? -1, output };
      late.signal.throwIfAborted();
    }
  } catch (error) {
    if (!late.signal.aborted) throw error;
    throw new UserError(`The command did not end within ${formatDuration(timeout)}, and may still be running.`);
  } finally {
    cancel();
  }
}
