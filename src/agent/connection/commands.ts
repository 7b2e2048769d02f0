import type { Logger } from "pino";
import { type Clock, messageOf, version } from "../../api/index.js";
import type { ServerMessage } from "../../proto/index.js";
import type { Engine } from "../engine.js";
import type { Consoles } from "./consoles.js";
import { inspectImage, pullImage, readLogs, runCommand, runContainerAction } from "./container-actions.js";
import type { OfflineWatch } from "./offline.js";
import type { Outbox, Payload } from "./outbox.js";
import type { PolicyCache } from "./policy-cache.js";
import type { Renewal } from "./renewal.js";

export interface CommandContext {
  engine: Engine;
  cache: PolicyCache;
  offline: OfflineWatch;
  renewal: Renewal;
  outbox: Outbox;
  consoles: Consoles;
  clock: Clock;
  logger: Logger;
}

/** The fields of a reply: the result of `work`, or `failed` and the error if it rejects. */
function toReply<T extends object>(work: Promise<T>, failed: T): Promise<T & { error: string }> {
  return work.then(
    (fields) => ({ ...fields, error: "" }),
    (error: unknown) => ({ ...failed, error: messageOf(error) }),
  );
}

/** Carries out a request that waits on Docker, and gives the reply. */
async function serve({ requestId, payload }: ServerMessage, context: CommandContext): Promise<Payload | undefined> {
  const { engine, clock, logger } = context;
  switch (payload?.$case) {
    case "containerAction": {
      logger.info({ requestId, ...payload.value }, "acting on a container");
      const work = runContainerAction(engine, payload.value).then(() => ({ outcome: "success" }));
      const outcome = await toReply(work, { outcome: "failed" });
      return { $case: "containerActionResult", value: { requestId, ...payload.value, ...outcome } };
    }
    case "fetchLogs": {
      const work = readLogs(engine, payload.value).then((logs) => ({
        logs,
        lines: logs ? logs.split("\n").length : 0,
      }));
      const outcome = await toReply(work, { logs: "", lines: 0 });
      return { $case: "fetchLogsResult", value: { requestId, ...payload.value, ...outcome } };
    }
    case "runHook": {
      const { containerName, phase } = payload.value;
      logger.info({ requestId, containerName }, "running a command in a container");
      const outcome = await toReply(runCommand(engine, payload.value, clock), { exitCode: -1, output: "" });
      return { $case: "hookResult", value: { requestId, containerName, phase, ...outcome } };
    }
    case "pullImage": {
      const error = await pullImage(engine, payload.value).then(() => "", messageOf);
      return { $case: "pullImageResult", value: { requestId, error } };
    }
    case "inspectImage": {
      const found = await toReply(inspectImage(engine, payload.value), { digest: "", platforms: [] });
      return { $case: "inspectImageResult", value: { requestId, ...found } };
    }
    case "snapshots": {
      const work = engine.listSnapshots(payload.value.deleteId).then((snapshots) => ({ snapshots }));
      return { $case: "snapshotList", value: { requestId, ...(await toReply(work, { snapshots: [] })) } };
    }
    case "rollback": {
      const error = `This agent (version ${version}) rolls back only by an update with restore_previous.`;
      return { $case: "rollbackResult", value: { requestId, ...payload.value, outcome: "failed", error } };
    }
    default:
      logger.warn({ requestId, request: payload?.$case }, "the server sent a request that this agent does not support");
      return undefined;
  }
}

/**
 * Handles one message from the server. Messages are handled one at a time, so this waits for the disk but never for
 * Docker.
 */
export async function handleMessage(message: ServerMessage, context: CommandContext): Promise<void> {
  const { engine, cache, offline, renewal, outbox, logger } = context;
  const { requestId, payload } = message;
  const failed = (err: unknown): void => logger.error({ err, requestId }, "could not answer the server");
  switch (payload?.$case) {
    case "heartbeat":
      return requestId ? outbox.reply({ $case: "pong", value: { requestId } }) : undefined;
    case "updateContainer": {
      const earlier = engine.recall(requestId);
      if (earlier) return outbox.reply({ $case: "updateResult", value: earlier });
      engine.update(requestId, payload.value);
      return outbox.repeatResult(requestId);
    }
    case "probationQuery":
      for (const value of engine.recallProbation(payload.value.requestId))
        outbox.reply({ $case: "updateResult", value });
      return;
    case "resultAck":
      return engine.acknowledge(payload.value.requestId);
    case "journalAck":
      return offline.acknowledge(payload.value.requestId);
    case "certRenewalResponse":
      return renewal.accept(payload.value.agentCert.toString());
    case "policySync":
    case "settingsSync":
      await cache.store(payload.$case === "policySync" ? { policy: payload.value } : { settings: payload.value });
      return outbox.reply({ $case: "syncAck", value: { requestId } });
    case "openConsole":
      return context.consoles.open(requestId);
    case "closeConsole":
      return context.consoles.close(requestId);
    case "listContainers":
      engine.refresh().then(() => outbox.list(requestId), failed);
      return;
    default:
      serve(message, context).then((reply) => reply && outbox.reply(reply), failed);
  }
}
