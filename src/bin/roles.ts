/** Each role loads its own code, so that an agent holds none of the server's in memory. */
import type { Logger } from "pino";
import type { Environment } from "../adapters/disk/data-dir.js";
import { systemClock as clock, second } from "../api/index.js";
import {
  agentVariables,
  readVariables,
  resolveLocations,
  serverVariables,
  setupAgentVariables,
  throwIfInvalid,
  type Variables,
} from "../server/config/index.js";
import { serveHealthChecks } from "./health-socket.js";

export interface Role {
  description: string;
  variables: Variables;
  /** Runs until the signal aborts. */
  run(env: Environment, logger: Logger, signal: AbortSignal): Promise<void>;
}

export const roles: Record<"server" | "agent", Role> = {
  server: {
    description: "run the API, the controllers, and an agent for this machine's own Docker engine",
    variables: serverVariables,
    async run(env, logger, signal) {
      const runAgent = (): Promise<void> => roles.agent.run({ ...env, ...setupAgentVariables(env) }, logger, signal);
      if (setupAgentVariables(env)) return runAgent();
      const { resolveTimeZone } = await import("../server/config/time-zone.js");
      const timeZone = resolveTimeZone(env, clock.now());
      // Node.js takes this as the zone for all local times, such as those of windows and schedules.
      if (timeZone) process.env.TZ = timeZone;
      const { runServer } = await import("../server/index.js");
      let isReady = (): boolean => false;
      await serveHealthChecks(env.SENTINEL_HEALTH_SOCKET, () => isReady());
      const onReady = (services: { isReady(): boolean }): void => {
        isReady = services.isReady;
      };
      const becameAgent = new AbortController();
      // The delay lets the setup page get its reply.
      const onBecameAgent = (): void => void clock.after(second, () => becameAgent.abort());
      await runServer({
        env,
        clock,
        logger,
        signal: AbortSignal.any([signal, becameAgent.signal]),
        onReady,
        onBecameAgent,
      });
      if (becameAgent.signal.aborted) await runAgent();
    },
  },
  agent: {
    description: "manage this machine's Docker engine for a server elsewhere",
    variables: agentVariables,
    async run(env, logger, signal) {
      const { values, problems } = readVariables(agentVariables, env);
      throwIfInvalid(problems);
      // An agent that cannot reach its server is still healthy.
      await serveHealthChecks(values.healthSocket, () => !signal.aborted);
      const locations = resolveLocations(values, env);
      const folder = locations.clusterDir;
      const serverAddress =
        values.serverAddress ??
        (await (
          await import("../agent/setup/index.js")
        ).findServer({ ...values, ...locations, folder, logger, signal }));
      if (!serverAddress) return;
      const { runAgent } = await import("../agent/index.js");
      await runAgent({ ...values, ...locations, serverAddress, folder, updatesItself: true, clock, logger, signal });
    },
  },
};
