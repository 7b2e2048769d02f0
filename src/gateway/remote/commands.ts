/** Sends a user's command to an agent, and waits for the reply. */
import { status } from "@grpc/grpc-js";
import { ApiError, findCondition, Host, isDigest, type StatusReason } from "../../api/index.js";
import type { AgentAnswer, AgentCommand, AgentVerb } from "../../apiserver/index.js";
import { feature, maxOutputBytes } from "../../proto/index.js";
import type { AgentState } from "../connections/agent-state.js";
import type { Command, Reply, Session } from "../connections/session.js";
import type { GatewayContext } from "../context.js";
import { parseTime } from "../messages/container.js";
import { RpcError } from "../transport/errors.js";
import { maxPendingRequests, truncate } from "../transport/limits.js";
import { endProbationOnStop } from "../updates/probation.js";

interface CommandContext {
  context: GatewayContext;
  agent: AgentState;
  session: Session;
  /** Sends a command and returns the reply. Throws if that reports an error or is of another kind. */
  exchange<Case extends Reply["$case"]>(command: Command, expected: Case): Promise<Extract<Reply, { $case: Case }>>;
}

/** Docker-Sentinel's agent has no feature for start, stop and restart: they come with "update". */
const requiredFeatures: Record<AgentVerb, string> = {
  list: "list",
  act: "update",
  logs: "logs",
  pull: "pull",
  inspect: feature.inspectImage,
  snapshots: feature.snapshots,
  exec: "hooks",
};

const handlers: { [V in AgentVerb]: (call: CommandContext, command: AgentCommand<V>) => Promise<AgentAnswer<V>> } = {
  async list({ agent, exchange }) {
    const { engineError } = agent.info;
    if (engineError) throw new ApiError("Conflict", `Host ${agent.identity.host}: ${engineError}`);
    await exchange({ $case: "listContainers", value: {} }, "containerList");
    await agent.waitUntilStored();
    return {};
  },
  async act({ context, agent, exchange }, { container: containerName, action }) {
    if (action !== "start") await endProbationOnStop(context, agent.identity.host, containerName);
    await exchange({ $case: "containerAction", value: { containerName, action } }, "containerActionResult");
    if (!agent.supports(feature.containerChanges))
      await exchange({ $case: "listContainers", value: {} }, "containerList");
    await agent.waitUntilStored();
    return {};
  },
  async logs({ exchange }, { container: containerName, lines }) {
    const { value } = await exchange({ $case: "fetchLogs", value: { containerName, lines } }, "fetchLogsResult");
    return { logs: value.logs.slice(-maxOutputBytes) };
  },
  async pull({ context, agent, session, exchange }, { image: imageRef }) {
    if (!agent.supports(feature.pullResult)) {
      session.notify({ $case: "pullImage", value: { imageRef, credentials: undefined } });
      return { status: "started" };
    }
    const credentials = await context.pullCredentials(imageRef);
    await exchange({ $case: "pullImage", value: { imageRef, credentials } }, "pullImageResult");
    return { status: "pulled" };
  },
  async inspect({ context, exchange }, { image: imageRef }) {
    const credentials = await context.pullCredentials(imageRef);
    const { value } = await exchange({ $case: "inspectImage", value: { imageRef, credentials } }, "inspectImageResult");
    const platforms = value.platforms.filter((platform) => /^[\w./]{1,100}$/.test(platform)).slice(0, 100);
    return { digest: isDigest(value.digest) ? value.digest : undefined, platforms };
  },
  async snapshots({ exchange }, { deleteId = "" }) {
    const { value } = await exchange({ $case: "snapshots", value: { deleteId } }, "snapshotList");
    const items = value.snapshots.map(({ created, expires, ...rest }) => ({
      ...rest,
      created: parseTime(created),
      expires: parseTime(expires),
    }));
    return { items };
  },
  async exec({ agent, exchange }, { container: containerName, command: argv, seconds: timeoutSeconds }) {
    if (!agent.supports(feature.argv) && argv.some((word) => !/^\S+$/.test(word))) {
      throw new ApiError(
        "Conflict",
        `The agent on ${agent.identity.host} splits a command on white space, which would change this one. Replace it with Sentinel's.`,
      );
    }
    const request = { containerName, phase: "exec", command: argv.join(" "), argv, timeoutSeconds };
    const { value } = await exchange({ $case: "runHook", value: request }, "hookResult");
    return { exitCode: value.exitCode, output: value.output.slice(-maxOutputBytes) };
  },
};

function isCase<Case extends Reply["$case"]>(reply: Reply, expected: Case): reply is Extract<Reply, { $case: Case }> {
  return reply.$case === expected;
}

export function offlineError({ objects }: GatewayContext, host: string): ApiError {
  const { conditions = [], lastDisconnect } = objects.peek(Host, host)?.object.status ?? {};
  const why = lastDisconnect
    ? `Its stream ended at ${lastDisconnect.time}. ${lastDisconnect.message} Check that its agent runs.`
    : (findCondition(conditions, "Ready")?.message ?? "");
  return new ApiError("ServiceUnavailable", `Host ${host} is offline. ${why}`.trim());
}

export async function runCommand<V extends AgentVerb>(
  context: GatewayContext,
  host: string,
  agent: AgentState | undefined,
  command: AgentCommand<V>,
  timeout: number,
): Promise<AgentAnswer<V>> {
  const session = agent?.session;
  if (!session) throw offlineError(context, host);
  const hostError = (reason: StatusReason, why: string): ApiError => new ApiError(reason, `Host ${host}: ${why}`);
  const needed = requiredFeatures[command.verb];
  if (!agent.supports(needed))
    throw hostError("Conflict", `Its agent lacks the feature "${needed}". Upgrade the agent.`);
  if (session.pendingRequests >= maxPendingRequests)
    throw hostError("TooManyRequests", `${maxPendingRequests} requests are waiting for its agent. Try again shortly.`);

  const exchange: CommandContext["exchange"] = async (payload, expected) => {
    const reply = await session.request(payload, timeout).catch((error: unknown) => {
      if (!(error instanceof RpcError)) throw error;
      const reason = error.code === status.DEADLINE_EXCEEDED ? "Timeout" : "ServiceUnavailable";
      throw hostError(reason, `${error.message} It may have been done anyway, so check before you try again.`);
    });
    const error = "error" in reply.value && truncate(reply.value.error);
    if (error) throw hostError("Conflict", error);
    if (isCase(reply, expected)) return reply;
    throw hostError("Conflict", "Its agent sent the wrong kind of reply. Check that it is Sentinel's.");
  };
  return handlers[command.verb]({ context, agent, session, exchange }, command);
}
