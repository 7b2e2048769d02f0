import { ContainerUpdate, Host, ignoring } from "../api/index.js";
import { findTarget, getHistory } from "../client/runtime/listers.js";
import { applyProbationReport, probationEvent, superviseProbation } from "../rollout/index.js";
import { type Context, done, type Result, requeueAfter } from "./runtime/index.js";

/** Carries out what `superviseProbation` decides. Returns undefined once there is nothing left to do. */
export async function reconcileProbation(
  update: ContainerUpdate,
  context: Context,
): Promise<Result<ContainerUpdate["status"]> | undefined> {
  const { host, container } = update.spec;
  const now = context.clock.now();
  const history = getHistory(context, host, container);
  const next = superviseProbation({
    update,
    host: context.cache(Host).get(host),
    target: findTarget(context, host, container),
    later: history.slice(history.indexOf(update) + 1),
    now,
  });
  if (!next) return undefined;
  if (next.report) {
    const status = applyProbationReport(update, next.report, now);
    return status && done(status, probationEvent(update, status));
  }
  if (next.start) await context.client.create(ContainerUpdate, next.start).catch(ignoring("AlreadyExists"));
  return next.requeueAt === undefined ? done() : requeueAfter(next.requeueAt - now);
}
