/** Distinguishes a second live agent with a host's identity, as on a cloned machine, from a restarted agent. */
import { status } from "@grpc/grpc-js";
import { duplicateMessage } from "../../api/host-status.js";
import { Host, minute, second, timestamp } from "../../api/index.js";
import { recordEvent, warning } from "../../client/runtime/index.js";
import { feature } from "../../proto/index.js";
import type { GatewayContext } from "../context.js";
import { RpcError } from "../transport/errors.js";
import type { AgentState } from "./agent-state.js";

export const pingTimeout = 10 * second;
/** Ten times the agent's maximum reconnect backoff. */
const flagDuration = 5 * minute;

async function flagDuplicate(context: GatewayContext, name: string, address: string): Promise<void> {
  const { objects, clock } = context;
  const stored = objects.peek(Host, name)?.object.status.duplicateIdentity;
  if (stored && Date.parse(stored.until) - clock.now() > flagDuration / 2) return;
  const host = await objects.transact((transaction) =>
    transaction.setStatus(Host, name, {
      duplicateIdentity: { address, until: timestamp(transaction.now + flagDuration) },
    }),
  );
  if (!stored) await recordEvent(context, host, warning("DuplicateIdentity", duplicateMessage(name, address)));
}

/**
 * Throws if another agent process holds the stream and answers a ping. The first one stays connected, so that the
 * host's containers do not alternate between two machines.
 */
export async function refuseDuplicate(
  context: GatewayContext,
  agent: AgentState,
  instance: string,
  address: string,
): Promise<void> {
  const { session } = agent;
  if (!session || !instance || instance === agent.instanceId || !agent.supports(feature.ping)) return;
  const alive = await session.request(session.heartbeat(), pingTimeout).then(
    () => true,
    () => false,
  );
  if (!alive) return;
  await flagDuplicate(context, agent.identity.host, address);
  throw new RpcError(status.ALREADY_EXISTS, duplicateMessage(agent.identity.host, address));
}
