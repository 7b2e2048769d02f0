import { existsSync } from "node:fs";
import { join } from "node:path";
import { readIfPresent } from "../../adapters/disk/index.js";
import { Host, isTrue, minute, slug, UserError } from "../../api/index.js";
import { generateToken, type Services } from "../../apiserver/index.js";
import type { Config } from "../config/configure.js";
import { localClusterAddresses } from "../network/addresses.js";

export function hasEngine(address: string): boolean {
  return /^(?!unix:)\w+:\/\//.test(address) || existsSync(address.replace(/^unix:\/\//, ""));
}

export function localHostName(config: Config): string {
  return slug(config.hostName) || "local";
}

/** An enrollment token for an agent in this process, whose identity is kept in `folder`. */
export async function createLocalToken(
  { objects, enrollment, clock }: Pick<Services, "objects" | "enrollment" | "clock">,
  hostName: string,
  folder: string,
): Promise<string> {
  const ownId = (await readIfPresent(join(folder, "host-id")))?.toString().trim();
  const host = objects.peek(Host, hostName)?.object;
  // An agent that has just replaced this one may not have connected yet. The two would keep replacing each other.
  const displaced = ownId && clock.now() - Date.parse(host?.status.enrolledAt ?? "") < minute;
  if (host && host.status.hostID !== ownId && (displaced || isTrue(host.status.conditions, "Connected"))) {
    throw new UserError(
      `Another agent is connected as Host ${hostName}. Give this machine its own SENTINEL_HOST_NAME.`,
    );
  }
  if (host?.spec.state === "Decommissioned")
    throw new UserError(`Host ${hostName} is decommissioned. Make it Active, or set SENTINEL_LOCAL_AGENT=false.`);
  return (await objects.transact((transaction) => generateToken(transaction, enrollment, { hostName }))).token;
}

/** Runs an ordinary agent for the server's own machine. It connects through the cluster port like any other. */
export async function runLocalAgent(
  config: Config,
  { objects, enrollment, clock, signal, ...services }: Services,
): Promise<void> {
  const logger = services.logger.child({ agent: "local" });
  const { dockerAddress, allowExec } = config;
  if (config.localAgent === false) return;
  if (!config.localAgent && !hasEngine(dockerAddress)) {
    const fix = 'Set SENTINEL_DOCKER_SOCK if it is elsewhere, or enroll other hosts with "sentinelctl token create".';
    return logger.warn({ socket: dockerAddress, fix }, "no Docker engine was found on this machine");
  }
  const hostName = localHostName(config);
  const folder = join(config.dataDir, "local-agent");

  const enrollToken = (): Promise<string> => createLocalToken({ objects, enrollment, clock }, hostName, folder);

  const { runAgent } = await import("../../agent/index.js");
  const serverAddress = localClusterAddresses(config);
  await runAgent({
    serverAddress,
    enrollToken,
    hostName: config.hostName,
    folder,
    dockerAddress,
    allowExec,
    clock,
    logger,
    signal,
  }).catch((err: unknown) =>
    logger.error(
      err instanceof UserError ? { reason: err.message } : { err },
      "the agent for this machine has stopped",
    ),
  );
}
