/** The steps after the verdict: "handing-over", "retiring" and "finishing". */

import { second, sleep } from "../../../../api/index.js";
import { toDuration } from "../../../../proto/index.js";
import { isRefusal } from "../../../docker/index.js";
import { emptyBaseline } from "../../../health/index.js";
import {
  type Member,
  nameOf,
  probationPeriodOf,
  type Step,
  UpdateError,
  urgentAdvice,
  warn,
} from "../../../update/index.js";
import { runHook } from "../hooks.js";
import { discardImage, restoreTag } from "../images.js";
import { failOnRefusal, type Run, recordStopCode, requireReplacement, temporaryName, warnOnRefusal } from "../run.js";
import { addAliases, drain } from "../start-first.js";
import { warnOfComposeDrift, warnOfDataKept } from "../warnings.js";
import { ensureRecorded, startReplacement, stopOriginals, swapNames } from "./swap.js";

export async function handOver(run: Run): Promise<Step> {
  for (const member of run.entry.members) {
    await startReplacement(run, member);
    await addAliases(run, member, await requireReplacement(run, member)).catch(
      failOnRefusal("failed", "NetworkFailed", "The replacement could not take over the aliases"),
    );
    await swapNames(run, member);
    const replacement = await requireReplacement(run, member);
    const { State, RestartCount } = replacement;
    if (!member.verdict?.completed && (!State.Running || RestartCount > 0)) {
      throw new UpdateError("rollback", "Crashed", `The replacement of ${nameOf(member)} exited.`, replacement);
    }
  }
  return "retiring";
}

/** Removes a stopped container, or warns that it is left. It waits for a removal that is already in progress. */
export async function removeContainer(run: Run, id: string, name: string): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      return await run.docker.remove(id);
    } catch (error) {
      if (!isRefusal(error) || tries >= (error.status === 409 ? 20 : 3)) {
        return warnOnRefusal(run, "Leftover", `The container ${name} could not be removed. Remove it by hand.`)(error);
      }
      await sleep(run.clock, second / 4, run.signal);
    }
  }
}

async function recordOrigin({ entry, lineage }: Run, member: Member): Promise<void> {
  const { original, replacementId: containerId = "", model } = member;
  const inherited = lineage.origins.get(original.container.Id);
  if (member === entry.members[0]) {
    const ran = entry.members.filter((each) => each.running || each.verdict);
    const running = Object.fromEntries(ran.map((each) => [nameOf(each), each.baseline ?? emptyBaseline()]));
    const previous = model ? undefined : { ...original, digest: entry.result.oldDigest, running };
    await lineage.record({ containerId, digest: entry.request.targetDigest, requestId: entry.requestId, previous });
  } else if (inherited) {
    await lineage.record({ ...inherited, containerId });
  }
}

export async function retire(run: Run): Promise<Step> {
  const { entry } = run;
  // The last point at which the originals can be restored.
  for (const member of entry.members) await requireReplacement(run, member);
  for (const member of entry.members) {
    const start = member.running && entry.interruptions > 0 ? run.docker.start(member.replacementId ?? "") : undefined;
    await start?.catch(failOnRefusal("failed", "Interrupted", `After an interruption ${nameOf(member)} did not start`));
    await recordOrigin(run, member);
    if (entry.startFirst)
      await drain(run, member).catch(warnOnRefusal(run, "NotDrained", "Some requests may have failed."));
  }
  await stopOriginals(run).catch(
    warnOnRefusal(run, "Leftover", "The old container could not be stopped. Stop it by hand."),
  );
  for (const member of entry.members.toReversed()) {
    await recordStopCode(run, member);
    await removeContainer(run, member.original.container.Id, temporaryName(entry, member, "old"));
  }
  return "finishing";
}

async function beginProbation({ entry, probations, clock, logger }: Run): Promise<void> {
  const { requestId, request, result } = entry;
  const period = probationPeriodOf(request);
  const verdict = entry.members[0]?.verdict;
  const hasCompleted = verdict?.completed && !entry.members[0]?.running;
  if (!verdict || hasCompleted || period === 0 || request.restorePrevious || entry.fallback) return;
  const members = entry.members
    .filter((member) => member.verdict)
    .map((member) => ({
      name: nameOf(member),
      id: member.replacementId ?? "",
      run: member.verdict?.run ?? "",
      baseline: member.baseline ?? emptyBaseline(),
    }));
  const previous = { image: result.oldImage, digest: result.oldDigest };
  const timer = { endsAt: clock.now() + period, runs: verdict.run, resets: 0 };
  result.probation = toDuration(period);
  await probations
    .save({ requestId, request: { ...request }, previous, members, timer, tries: 0 })
    .catch((err: unknown) => logger.error({ err, requestId }, "could not save a probation"));
}

async function keepReplacementsRunning(run: Run): Promise<void> {
  for (const { replacementId = "" } of run.entry.members.filter(({ running }) => running)) {
    const start = run.entry.interruptions > 0 ? run.docker.start(replacementId) : undefined;
    await start?.catch(warnOnRefusal(run, "NotRunning", "It has stopped. Start it."));
    await ensureRecorded(run, replacementId).catch(
      warnOnRefusal(run, "NotRecorded", "Docker lists it as stopped. Restart it."),
    );
  }
}

export async function finish(run: Run): Promise<Step> {
  const { entry, lineage, docker } = run;
  const [first, ...dependants] = entry.members;
  const stays = `${entry.request.targetImage} does run, so it stays. ${urgentAdvice}`;
  if (!entry.fallback) entry.result.outcome = "success";
  else if (!entry.result.error.endsWith(stays)) entry.result.error += ` ${stays}`;
  if (!first) return "done";
  await keepReplacementsRunning(run);
  await beginProbation(run);
  // A dependant's tag was moved only so that it keeps showing it, and may be the very tag that was updated.
  for (const member of dependants.toReversed()) await restoreTag(run, member);
  if (dependants.length > 0) await docker.tag(first.target.imageId, first.target.reference);
  const hook = entry.fallback ? undefined : await runHook(run, "post-update", first.replacementId ?? "");
  if (hook?.error) warn(run, "HookFailed", `The post-update hook ${hook.error}. The update stands.`);
  warnOfComposeDrift(run, first);
  if (first.model) warnOfDataKept(run, first);
  const superseded = first.model ? first.original : lineage.origins.get(first.original.container.Id)?.previous;
  if (superseded) await discardImage(run, superseded.image.Id);
  return "done";
}
