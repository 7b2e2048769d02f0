/** Turns a server that has never been used into an agent of another, from its setup page. */
import { ApiError, ContainerUpdate, Host, messageOf } from "../../api/index.js";
import type { AgentRequest } from "../../auth/services.js";
import { setupAgentDir } from "../config/index.js";
import type { Core } from "../core.js";
import { localHostName } from "./local.js";

/** Once this resolves, the data folder holds an agent's identity, and `sentinel` starts as that agent. */
export async function enrollInsteadOfServing(request: AgentRequest, { config, context }: Core): Promise<void> {
  const { cache, signal } = context;
  const hasHosts = cache(Host)
    .list()
    .some(({ metadata }) => metadata.name !== localHostName(config));
  if (config.redisUrl || hasHosts || cache(ContainerUpdate).list().length > 0) {
    const remedy = 'Start another container with the line that "sentinelctl token create" prints.';
    throw new ApiError("Conflict", `This server is already in use, so it cannot become an agent. ${remedy}`);
  }
  const { enrollWithAddress } = await import("../../agent/setup/index.js");
  const options = { hostName: request.hostName || config.hostName, folder: setupAgentDir(config.dataDir), signal };
  await enrollWithAddress(request.serverAddress, request.token, options).catch((cause: unknown) => {
    throw new ApiError("BadRequest", messageOf(cause), {}, { cause });
  });
}
