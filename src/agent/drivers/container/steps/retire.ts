/** The steps after the verdict: "handing-over", "retiring" and "finishing". */

import { second, sleep } from "../../../../api/index.js";
import { toDuration, type UpdateContainerRequest } from "../../../../proto/index.js";
import { isRefusal, isUpdatable } from "../../../docker/index.js";
import { emptyBaseline } from "../../../health/index.js";
import {
  type Entry,
  type Member,
  nameOf,
  type Participant,
  primaryOf,
  probationPeriodOf,
  requestFor,
  type Step,
  snapshotIdOf,
  UpdateError,
  urgentAdvice,
  warn,
} from "../../../update/index.js";
import { writeBack } from "../compose/write-back.js";
import { discardEarlierSnapshots } from "../data/snapshots.js";
import { runHook } from "../hooks.js";
import { discardImage, restoreTag } from "../images.js";
import { failOnRefusal, type Run, recordStopCode, requireReplacement, temporaryName, warnOnRefusal } from "../run.js";
import { addAliases, drain } from "../start-first.js";
import { warnOfComposeDrift, warnOfDataKept } from "../warnings.js";
import { ensureRecorded, startAgain, startReplacement, stopOriginals, swapNames } from "./swap.js";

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
  const request = requestOfMember(entry, member);
  if (request) {
    const ran = [...entry.members, ...entry.restarted].filter((each: Participant) => each.running || each.verdict);
    const running = Object.fromEntries(ran.map((each) => [nameOf(each), each.baseline ?? emptyBaseline()]));
    const snapshot = entry.snapshot && snapshotIdOf(entry, "before");
    const previous = model
      ? undefined
      : { ...original, digest: member.digest ?? entry.result.oldDigest, running, snapshot };
    await lineage.record({ containerId, digest: request.targetDigest, requestId: entry.requestId, previous });
  } else if (inherited) {
    await lineage.record({ ...inherited, containerId });
  }
}

/** Undefined for a dependant. A rollback treats a member that it had to leave out as one. */
function requestOfMember(entry: Entry, member: Member): UpdateContainerRequest | undefined {
  return member.digest !== undefined || member === primaryOf(entry)
    ? requestFor(entry.request, nameOf(member))
    : undefined;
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
  const requested = entry.members.filter((member) => requestOfMember(entry, member));
  const isWatched = ({ verdict, running }: Member): boolean => verdict !== undefined && (running || !verdict.completed);
  const [first] = [primaryOf(entry) ?? [], requested].flat().filter(isWatched);
  if (!first?.verdict || period === 0 || request.restorePrevious || entry.fallback) return;
  const members = [first, ...entry.members.filter((member) => member.verdict && member !== first)].map((member) => ({
    name: nameOf(member),
    id: member.replacementId ?? "",
    run: member.verdict?.run ?? "",
    baseline: member.baseline ?? emptyBaseline(),
  }));
  const previous = { image: result.oldImage, digest: result.oldDigest };
  const previousOfMembers = Object.fromEntries(
    requested.map((member) => [
      nameOf(member),
      { image: member.original.container.Config.Image ?? "", digest: member.digest ?? "" },
    ]),
  );
  const timer = { endsAt: clock.now() + period, runs: first.verdict.run, resets: 0 };
  result.probation = toDuration(period);
  await probations
    .save({ requestId, request: { ...request }, previous, previousOfMembers, members, timer, tries: 0 })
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

/** With StartFirst they have served through the update. Otherwise only an interruption can have left one stopped. */
async function keepRestartedRunning(run: Run): Promise<void> {
  const { startFirst, interruptions, restarted } = run.entry;
  for (const each of startFirst || interruptions > 0 ? restarted.filter(({ running }) => running) : []) {
    const restart = async (): Promise<void> => {
      if (startFirst) await run.dialect.stop(run, each.original.container);
      await startAgain(run, each);
    };
    await restart().catch(warnOnRefusal(run, "NotRunning", `${nameOf(each)} could not be restarted. Start it.`));
  }
}

export async function finish(run: Run): Promise<Step> {
  const { entry, lineage, docker } = run;
  const stays = `${entry.request.targetImage} does run, so it stays. ${urgentAdvice}`;
  if (!entry.fallback) entry.result.outcome = "success";
  else if (!entry.result.error.endsWith(stays)) entry.result.error += ` ${stays}`;
  await keepReplacementsRunning(run);
  await keepRestartedRunning(run);
  await beginProbation(run);
  const requested = entry.members.filter((member) => requestOfMember(entry, member));
  const dependants = entry.members.filter((member) => !requested.includes(member));
  // A dependant's tag was moved only so that it keeps showing it, and may be the very tag that was updated.
  for (const member of dependants.toReversed()) await restoreTag(run, member);
  for (const { original, target } of dependants.length > 0 ? requested : [])
    if (isUpdatable(original.container)) await docker.tag(target.imageId, target.reference);
  await writeBack(run, requested);
  for (const member of requested) {
    const request = entry.fallback ? undefined : requestOfMember(entry, member);
    const hook = request && (await runHook(run, request, "post-update", member.replacementId ?? ""));
    if (hook?.error) warn(run, "HookFailed", `The post-update hook ${hook.error}. The update stands.`);
    warnOfComposeDrift(run, member);
    if (member.model) warnOfDataKept(run, member);
    const superseded = member.model ? member.original : lineage.origins.get(member.original.container.Id)?.previous;
    if (superseded) await discardImage(run, superseded.image.Id);
  }
  await discardEarlierSnapshots(run);
  return "done";
}
