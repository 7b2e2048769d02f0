/** Puts a user's command to an agent, and waits for its answer. */
import { status } from "@grpc/grpc-js";
import { ApiError, findCondition, Host, type StatusReason } from "../api/index.js";
import type { AgentAnswer, AgentCommand, AgentVerb } from "../apiserver/index.js";
import { feature, maxOutputBytes } from "../proto/index.js";
import type { GatewayContext } from "./context.js";
import { clip, mostQuestions } from "./limits.js";
import type { Link } from "./link.js";
import { Refusal } from "./refusal.js";
import type { Command, Reply, Session } from "./session.js";

interface Line {
  context: GatewayContext;
  link: Link;
  session: Session;
  /** Sends a command, and returns the reply if it is of the kind expected and tells of no error. */
  exchange<Case extends Reply["$case"]>(command: Command, expected: Case): Promise<Extract<Reply, { $case: Case }>>;
}

/** Docker-Sentinel's agent has no feature for start, stop and restart: they come with "update". */
const needs: Record<AgentVerb, string> = { list: "list", act: "update", logs: "logs", pull: "pull", exec: "hooks" };

const handlers: { [V in AgentVerb]: (line: Line, command: AgentCommand<V>) => Promise<AgentAnswer<V>> } = {
  async list({ link, exchange }) {
    const { engineError } = link.introduction;
    if (engineError) throw new ApiError("Conflict", `Host ${link.identity.host}: ${engineError}`);
    await exchange({ $case: "listContainers", value: {} }, "containerList");
    await link.stored();
    return {};
  },
  async act({ link, exchange }, { container: containerName, action }) {
    await exchange({ $case: "containerAction", value: { containerName, action } }, "containerActionResult");
    await link.stored();
    return {};
  },
  async logs({ exchange }, { container: containerName, lines }) {
    const { value } = await exchange({ $case: "fetchLogs", value: { containerName, lines } }, "fetchLogsResult");
    return { logs: value.logs.slice(-maxOutputBytes) };
  },
  async pull({ context, link, session, exchange }, { image: imageRef }) {
    if (!link.supports(feature.pullResult)) {
      session.tell({ $case: "pullImage", value: { imageRef, credentials: undefined } });
      return { status: "started" };
    }
    const credentials = await context.pullCredentials(imageRef);
    await exchange({ $case: "pullImage", value: { imageRef, credentials } }, "pullImageResult");
    return { status: "pulled" };
  },
  async exec({ link, exchange }, { container: containerName, command: argv, seconds: timeoutSeconds }) {
    if (!link.supports(feature.argv) && argv.some((word) => !/^\S+$/.test(word))) {
      throw new ApiError(
        "Conflict",
        `The agent on ${link.identity.host} splits a command on white space, which would change this one. Replace it with Sentinel's.`,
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

export function offline({ objects }: GatewayContext, host: string): ApiError {
  const { conditions = [], lastDisconnect } = objects.peek(Host, host)?.object.status ?? {};
  const why = lastDisconnect
    ? `Its stream ended at ${lastDisconnect.time}. ${lastDisconnect.message} Check that its agent runs.`
    : (findCondition(conditions, "Ready")?.message ?? "");
  return new ApiError("ServiceUnavailable", `Host ${host} is offline. ${why}`.trim());
}

export async function ask<V extends AgentVerb>(
  context: GatewayContext,
  host: string,
  link: Link | undefined,
  command: AgentCommand<V>,
  timeout: number,
): Promise<AgentAnswer<V>> {
  const session = link?.session;
  if (!session) throw offline(context, host);
  const refuse = (reason: StatusReason, why: string): ApiError => new ApiError(reason, `Host ${host}: ${why}`);
  const needed = needs[command.verb];
  if (!link.supports(needed)) throw refuse("Conflict", `Its agent lacks the feature "${needed}". Upgrade the agent.`);
  if (session.questions >= mostQuestions)
    throw refuse("TooManyRequests", `${mostQuestions} requests are waiting for its agent. Try again shortly.`);

  const exchange: Line["exchange"] = async (payload, expected) => {
    const reply = await session.ask(payload, timeout).catch((error: unknown) => {
      if (!(error instanceof Refusal)) throw error;
      const reason = error.code === status.DEADLINE_EXCEEDED ? "Timeout" : "ServiceUnavailable";
      throw refuse(reason, `${error.message} It may yet have been done, so look before you try again.`);
    });
    const error = "error" in reply.value && clip(reply.value.error);
    if (error) throw refuse("Conflict", error);
    if (isCase(reply, expected)) return reply;
    throw refuse("Conflict", "Its agent answered another question. Check that it is Sentinel's.");
  };
  return handlers[command.verb]({ context, link, session, exchange }, command);
}
