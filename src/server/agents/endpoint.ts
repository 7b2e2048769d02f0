/** The agent for one of Portainer's endpoints. It runs in this process, and reaches Docker through Portainer's proxy. */
import { isInRequestPath, isPortainerError } from "../../adapters/connectors/index.js";
import type { AgentOptions } from "../../agent/index.js";
import { Host, UserError } from "../../api/index.js";
import type { Services } from "../../apiserver/index.js";
import type { RunEndpointAgent } from "../../controllers/connectors/endpoint-agents.js";
import type { Config } from "../config/configure.js";
import { localClusterAddresses } from "../network/addresses.js";
import { createLocalToken } from "./local.js";

export function endpointAgentRunner(
  config: Config,
  services: Pick<Services, "objects" | "enrollment" | "clock" | "outbound">,
): RunEndpointAgent {
  const { objects, outbound, clock } = services;
  const { allowExec } = config;
  const serverAddress = localClusterAddresses(config);
  return async ({ host, folder, access, logger, signal }) => {
    const { name: hostName, uid } = host.metadata;
    const dockerAddress: AgentOptions["dockerAddress"] = {
      url: access().url,
      get headers() {
        return access().headers;
      },
      via: {
        remedy: 'See "sentinelctl get connectors", and the endpoint in Portainer.',
        dial: () => outbound.open(access().url, access()),
        isOwnFault: isPortainerError,
        carries: (container) => isInRequestPath(access(), container),
      },
    };
    const enrollToken = async (): Promise<string> => {
      // Enrolling would bring a Host that has just been removed back, as an ordinary one.
      if (objects.peek(Host, hostName)?.object.metadata.uid !== uid)
        throw new UserError(`Host ${hostName} was removed.`);
      return createLocalToken(services, hostName, folder);
    };
    const { runAgent } = await import("../../agent/index.js");
    await runAgent({ serverAddress, enrollToken, hostName, folder, dockerAddress, allowExec, clock, logger, signal });
  };
}
