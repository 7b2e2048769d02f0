/** The step "restoring": undoes an update from any earlier step. */

import { backoff, second, sleep } from "../../../../api/index.js";
import {
  DockerUnavailableError,
  findDependants,
  type Inspection,
  ignoreRefusal,
  isOutOfResources,
  isRefusal,
  platformOf,
} from "../../../docker/index.js";
import { emptyBaseline, isSettled, Monitor, Timer } from "../../../health/index.js";
import {
  buildCriteria,
  gracePeriodOf,
  type Member,
  nameOf,
  type Participant,
  primaryOf,
  requestFor,
  type Step,
  UpdateError,
  urgentAdvice,
  warn,
  wasHealthy,
} from "../../../update/index.js";
import { buildSpec, ensureCreated, mapSuccessors } from "../create.js";
import { hasDataToRestore, restoreData } from "../data/snapshots.js";
import { fence, unfence } from "../fence.js";
import { discardImage, fetchImage, restoreTag } from "../images.js";
import { isNetworkRemoved, removeOriginals } from "../removal.js";
import { listAwaited, startOrder } from "../restarts.js";
import { findReplacement, type Run, requireReplacement, temporaryName, warnOnRefusal } from "../run.js";
import { repoint } from "../spec/derive.js";
import { addAliases } from "../start-first.js";
import { warnOfDataKept } from "../warnings.js";
import { removeContainer } from "./retire.js";
import { ensureRecorded, setRestartsEnabled, startAgain, stopEverything } from "./swap.js";
import { pollInterval } from "./verify.js";

const hasRun = ({ State }: Inspection): boolean => Date.parse(State.StartedAt) > 0;
const currentOriginalId = ({ recreatedId, original }: Participant): string => recreatedId ?? original.container.Id;

/** Recreates an original from the journal. It was stopped, so "docker container prune" may have removed it. */
async function recreate(run: Run, member: Member): Promise<void> {
  const { entry, lineage } = run;
  const { container, image } = member.original;
  const reference = container.Config.Image ?? image.Id;
  const platform = platformOf(image);
  const targetDigest =
    member.digest ?? (member === primaryOf(entry) ? entry.result.oldDigest : image.RepoDigests[0]?.split("@")[1]);
  const wanted = {
    targetImage: reference,
    targetDigest: targetDigest ?? image.Id,
    credentials: (requestFor(entry.request, container.Name) ?? entry.request).credentials,
  };
  const target = { reference, platform, imageId: (await fetchImage(run, wanted, platform, image.Id)).Id };
  const spec = repoint(await buildSpec(run, member, target), mapSuccessors(entry.members, "recreatedId"), run.dialect);
  const { Id } = await ensureCreated(run, temporaryName(entry, member, "back"), spec, member, target);
  const origin = lineage.origins.get(container.Id);
  if (origin) await lineage.record({ ...origin, containerId: Id });
  member.recreatedId = Id;
  await run.journal.save(entry);
  warn(run, "OriginalRecreated", `${container.Name} was removed during the update, and has been made again as it was.`);
}

/** Gives each original its name back. Once one is recreated, so are those that refer to it. */
async function restoreNames(run: Run): Promise<void> {
  const { docker, entry } = run;
  const originals = entry.members.map(({ original }) => original.container);
  for (const member of entry.members) {
    const name = nameOf(member);
    const { Id } = member.original.container;
    const replacement = await findReplacement(run, member);
    const holder = await docker.inspect(name);
    if (holder?.Name === name && ![Id, replacement?.Id, member.recreatedId].includes(holder.Id)) {
      throw new UpdateError("failed", "NameTaken", `another container has taken the name ${name}`);
    }
    const original = await docker.inspect(Id);
    // An original that disappeared before its replacement existed was removed on purpose.
    const removedWithNetwork = !original && !replacement && (await isNetworkRemoved(run, member));
    if (member.removed || removedWithNetwork || (!original && !member.replacementId)) {
      member.running = false;
      if (original) await removeContainer(run, Id, original.Name);
      continue;
    }
    const mustRecreate =
      !original ||
      member.recreatedId !== undefined ||
      entry.members.some(
        (owner) =>
          owner.recreatedId && findDependants(owner.original.container, originals).includes(member.original.container),
      );
    if (mustRecreate && !member.recreatedId) await recreate(run, member);
    if (replacement) await docker.rename(replacement.Id, temporaryName(entry, member, "new"));
    if (mustRecreate && original) {
      await docker.stop(original);
      await docker.remove(Id);
    }
    await docker.rename(currentOriginalId(member), name);
    if (original && !mustRecreate) await unfence(run, original);
    await setRestartsEnabled(run, member, true);
    if (entry.startFirst && original) await addAliases(run, member, original);
  }
}

/** It waits no longer than the health timeout, and then goes on: a service that is late is better than none. */
async function waitUntilHealthy(run: Run, each: Participant, group: readonly string[]): Promise<void> {
  const criteria = buildCriteria(run.entry.request, each.baseline ?? emptyBaseline(), undefined, group);
  const monitor = new Monitor(run, currentOriginalId(each), criteria);
  for (; ; await sleep(run.clock, pollInterval, run.signal)) {
    run.signal.throwIfAborted();
    const observation = await monitor.observe();
    if (observation.state !== "starting" || observation.healthy) return;
  }
}

/** One that does not start keeps no other from starting. No job is run. */
async function startOriginals(run: Run): Promise<void> {
  const { docker, entry } = run;
  for (const each of entry.snapshot ? entry.restarted : []) await setRestartsEnabled(run, each, true);
  const order = startOrder(entry).filter(({ running }) => running);
  const refusals: unknown[] = [];
  for (const [index, each] of order.entries()) {
    for (const [other] of listAwaited(each, order.slice(0, index)))
      await waitUntilHealthy(run, other, order.map(currentOriginalId));
    const started = entry.restarted.includes(each) ? startAgain(run, each) : docker.start(currentOriginalId(each));
    await started.catch((error: unknown) => refusals.push(ignoreRefusal(error) ?? error));
  }
  if (refusals.length > 0) throw refusals[0];
  for (const each of order) await ensureRecorded(run, currentOriginalId(each));
}

/** Those that were started beside the replacements have to be started again beside the originals. */
async function stopRestarted(run: Run): Promise<void> {
  const { docker, entry } = run;
  const originals = await Promise.all(entry.members.map((member) => docker.inspect(currentOriginalId(member))));
  const areBack = originals.some((original) => original?.State.Running);
  for (const { original, job } of entry.restarted.toReversed())
    if (job || !areBack) await run.dialect.stop(run, original.container);
}

async function restoreOriginals(run: Run): Promise<void> {
  const { docker, entry } = run;
  const hasSnapshot = hasDataToRestore(run);
  await (hasSnapshot ? stopEverything(run) : stopRestarted(run));
  for (const member of entry.members.toReversed()) {
    const replacement = await findReplacement(run, member);
    if (!replacement) continue;
    await run.dialect.stop(run, replacement);
    if (!hasRun(replacement)) continue;
    warnOfDataKept(run, member);
    // It is kept until the original has been judged, and nothing may start it meanwhile.
    await docker.setRestartPolicy(replacement.Id, { Name: "no" }).catch(ignoreRefusal);
    await fence(run, replacement);
  }
  if (hasSnapshot) await restoreData(run);
  await restoreNames(run);
  await startOriginals(run);
}

/** After a power cut, Docker 20.10 can go on holding the port of a container that was restarting. */
function describeRefusal({ message }: Error): string {
  const remedy = /port is already allocated/.test(message) ? " If no container has that port, restart Docker." : "";
  return `${message.replace(/\.$/, "")}.${remedy}`;
}

/** Returns why the originals could not be restored, or undefined. A full disk is retried indefinitely. */
async function restoreWithRetries(run: Run): Promise<string | undefined> {
  const { docker, entry, clock, logger, signal } = run;
  for (let tries = 1, refusals = 0; ; tries++) {
    try {
      await restoreOriginals(run);
      return undefined;
    } catch (error) {
      if (!isRefusal(error) && !(error instanceof UpdateError)) throw error;
      await docker.list();
      if (!isOutOfResources(error) && ++refusals >= 5) return describeRefusal(error);
      if (tries === 5) {
        logger.error({ requestId: entry.requestId, reason: error.message }, "cannot restore a container yet");
        entry.stalled = error.message;
        await run.inventory.refresh();
      }
      await sleep(clock, backoff(tries, 250, 5 * second), signal);
    }
  }
}

/** The replacement may have left data that the original cannot open. Returns the first failure, if any. */
async function checkOriginals(run: Run): Promise<string | undefined> {
  const { docker, entry, clock, signal } = run;
  const { outages } = docker.transport;
  const monitors: Monitor[] = [];
  const all = startOrder(entry);
  for (const member of all.filter(({ running }) => running)) {
    const { baseline = emptyBaseline(), original } = member;
    const untouched =
      (await docker.inspect(currentOriginalId(member)))?.State.StartedAt === original.container.State.StartedAt;
    if (untouched || !wasHealthy(baseline)) continue;
    const criteria = buildCriteria(entry.request, baseline, undefined, all.map(currentOriginalId));
    monitors.push(new Monitor(run, currentOriginalId(member), criteria));
  }
  const timer = new Timer(clock, Math.min(gracePeriodOf(entry.request), 2 * second));
  for (; monitors.length > 0; await sleep(clock, pollInterval, signal)) {
    signal.throwIfAborted();
    const { expired } = timer;
    const observations = await Promise.all(monitors.map((monitor) => monitor.observe(expired)));
    if (docker.transport.outages !== outages) throw new DockerUnavailableError("Docker may have restarted meanwhile.");
    for (const each of observations) if (each.state === "failed") return `${each.container.Name} ${each.message}`;
    if (!observations.every(isSettled)) continue;
    if (expired) break;
    timer.ready("");
  }
  return undefined;
}

/** Whether the replacements, which did start, can be put back now that the originals have failed. */
async function canFallBack(run: Run): Promise<boolean> {
  const { fallback, startFirst, members, snapshot } = run.entry;
  // With a snapshot, the data that they ran on has been set aside.
  if (fallback || startFirst || (snapshot && !snapshot.deferred) || members.some(({ removed }) => removed))
    return false;
  const replacements = await Promise.all(members.map((member) => findReplacement(run, member)));
  const primary = primaryOf(run.entry);
  const holder = await run.docker.inspect(run.entry.request.containerName);
  const first = primary && replacements[members.indexOf(primary)];
  const nameIsOurs =
    !holder || members.some((member) => [currentOriginalId(member), member.replacementId].includes(holder.Id));
  return nameIsOurs && replacements.every(Boolean) && first !== undefined && hasRun(first);
}

/** A volume that the new image added is removed only if nothing can have been written to it. */
async function discardReplacement(run: Run, member: Member): Promise<void> {
  const replacement = await findReplacement(run, member);
  if (!replacement || replacement.Name === nameOf(member)) return;
  if (replacement.State.Running) await run.dialect.stop(run, replacement);
  await removeContainer(run, replacement.Id, replacement.Name);
  const known = [member.original, member.model].flatMap((each) => each?.container.Mounts ?? []).map(({ Name }) => Name);
  for (const { Type, Name, Destination } of replacement.Mounts) {
    if (Type !== "volume" || known.includes(Name) || !/^[\da-f]{64}$/.test(Name)) continue;
    const kept = `The volume ${Name}, which the new image had at ${Destination}, was kept.`;
    if (hasRun(replacement)) warn(run, "VolumeKept", `${kept} Remove it if it holds nothing.`);
    else await run.docker.removeVolume(Name).catch(warnOnRefusal(run, "VolumeKept", kept));
  }
}

async function cleanUp(run: Run): Promise<Step> {
  const { members, result } = run.entry;
  for (const member of members.toReversed()) {
    await discardReplacement(run, member);
    await restoreTag(run, member);
  }
  // After any other failure the update is retried soon, and needs the image.
  for (const { original, target } of result.outcome === "rollback" ? members : [])
    if (target.imageId !== original.image.Id) await discardImage(run, target.imageId);
  return "done";
}

export async function restore(run: Run): Promise<Step> {
  const { entry, docker } = run;
  const { members, result } = entry;
  if (members.every(({ removed }) => removed) || (primaryOf(entry)?.removed && entry.request.members.length === 0)) {
    await removeOriginals(run);
    for (const each of entry.restarted.filter(({ running }) => running))
      await startAgain(run, each).catch(ignoreRefusal);
    return cleanUp(run);
  }
  const refusal = await restoreWithRetries(run);
  // A rollback that hit an error has not tried the earlier release yet. The one left in place is known to be bad.
  if (entry.request.restorePrevious && result.outcome !== "rollback" && !entry.fallback) return cleanUp(run);
  const problem = refusal ?? (entry.fallback ? undefined : await checkOriginals(run));
  const fallBack = problem !== undefined && (await canFallBack(run));
  if (problem && result.reason !== "RestoreFailed") {
    result.error = `${result.error} The original could not be brought back: ${problem}`;
    Object.assign(result, { outcome: "failed", reason: "RestoreFailed" });
  }
  if (fallBack) {
    for (const member of members) {
      member.original = {
        ...member.original,
        container: { ...member.original.container, Id: currentOriginalId(member) },
      };
      member.recreatedId = undefined;
      const replacement = await requireReplacement(run, member);
      const { RestartPolicy } = (member.model ?? member.original).container.HostConfig;
      await unfence(run, replacement);
      if (RestartPolicy?.Name) await docker.setRestartPolicy(replacement.Id, RestartPolicy);
    }
    entry.fallback = true;
    return "creating";
  }
  if (result.reason === "RestoreFailed" && !result.error.endsWith(urgentAdvice)) {
    const kept = await Promise.all(members.map((member) => docker.inspect(currentOriginalId(member))));
    const names = kept.flatMap((container) => container?.Name ?? []).join(", ");
    result.error = `${result.error}${names && ` It is kept as ${names}.`} ${urgentAdvice}`;
  }
  return cleanUp(run);
}
