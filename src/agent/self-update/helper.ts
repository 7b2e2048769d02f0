/** The helper container: how it is made, and what it does. */
import { day, sleep } from "../../api/index.js";
import type { Inspection, Spec } from "../docker/index.js";
import { type Engine, type EngineOptions, openEngine } from "../engine.js";
import { HandoverFiles } from "./files.js";

/**
 * A copy of the running agent, which is known to work, with its access to Docker and its volumes but no ports. It does
 * not refer to the agent's container, so it is not one of its dependants.
 */
export function buildHelperSpec(
  { Image, Config, HostConfig, Mounts, NetworkSettings }: Inspection,
  overTcp: boolean,
): Spec {
  const { Entrypoint, Cmd, Env, User, WorkingDir } = Config;
  const { GroupAdd, SecurityOpt, Privileged, UsernsMode, ExtraHosts, Links, CapDrop, CapAdd } = HostConfig;
  const networks = overTcp ? Object.keys(NetworkSettings.Networks) : [];
  return {
    config: {
      ...{ Image, Entrypoint, Cmd, User, WorkingDir },
      Env: [...(Env ?? []), "SENTINEL_UPDATE_HELPER=true"],
      Healthcheck: { Test: ["NONE"] },
    },
    hostConfig: {
      ...{ GroupAdd, SecurityOpt, Privileged, UsernsMode, CapDrop, CapAdd },
      ...(overTcp
        ? { NetworkMode: networks[0] ?? HostConfig.NetworkMode, ExtraHosts, Links }
        : { NetworkMode: "none" }),
      Binds: Mounts.filter(({ Type }) => Type === "volume" || Type === "bind").map(
        ({ Name, Source, Destination, RW }) => `${Name || Source}:${Destination}:${RW ? "rw" : "ro"}`,
      ),
      // So that it finishes the swap after a crash or a reboot. The agent removes it afterwards.
      RestartPolicy: { Name: "unless-stopped" },
    },
    endpoints: Object.fromEntries(networks.map((network) => [network, {}])),
  };
}

/** Passes the results on to whichever agent runs, until the probation is over. */
async function relayResults(
  engine: Engine,
  files: HandoverFiles,
  requestId: string,
  options: EngineOptions,
): Promise<void> {
  const { clock, signal } = options;
  for (let relayed = 0; !signal.aborted; await sleep(clock, 200, signal)) {
    const over = !engine.isOnProbation(requestId);
    const [result, ...results] = engine.results().filter((each) => [each.requestId, each.follows].includes(requestId));
    if (!result || (relayed > results.length && !over)) continue;
    await files.writeProbation(requestId, { results, over });
    await files.writeResult(result);
    relayed = results.length + 1;
    if (over) return;
  }
}

/** Replaces the agent's container as any other is replaced, but with one more test: the new agent has to connect. */
export async function runHelper(options: EngineOptions): Promise<void> {
  const { clock, signal } = options;
  const files = new HandoverFiles(options.folder);
  const handover = await files.readHandover();
  if (handover) {
    const { requestId, request } = handover;
    const hasConnected = (id: string): Promise<boolean> => files.hasConnected(id);
    const engine = await openEngine({ ...options, folder: files.folder, hasConnected });
    for (const earlier of engine.results()) {
      if (![earlier.requestId, earlier.follows].includes(requestId)) await engine.acknowledge(earlier.requestId);
    }
    engine.update(requestId, request);
    await relayResults(engine, files, requestId, options);
    await engine.closed;
  }
  // Stay idle: if the helper exited, its restart policy would start it again.
  while (!signal.aborted) await sleep(clock, day, signal);
}
