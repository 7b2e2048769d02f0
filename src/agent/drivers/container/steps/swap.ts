/** The steps "creating" and "switching". The originals are only renamed and stopped. */
import { sleep } from "../../../../api/index.js";
import {
  findContainer,
  type Inspection,
  ignoreNotFound,
  isOutOfResources,
  isRefusal,
  parseContainerMode,
} from "../../../docker/index.js";
import { readListeningPorts } from "../../../health/index.js";
import {
  type Member,
  nameOf,
  type Participant,
  primaryOf,
  requestFor,
  type Step,
  UpdateError,
} from "../../../update/index.js";
import { buildSpec, ensureCreated, mapSuccessors } from "../create.js";
import { fenceOriginal } from "../fence.js";
import { startOrder } from "../restarts.js";
import { failOnRefusal, findReplacement, type Run, requireReplacement, temporaryName } from "../run.js";
import { repoint } from "../spec/derive.js";
import { withoutAliases } from "../start-first.js";
import { warnOfDifferences } from "../warnings.js";

/** No image can be the cause of these. */
const networkError = /port is already allocated|address already in use|network \S+ not found/i;

export async function swapNames(run: Run, member: Member): Promise<void> {
  const { Id } = await requireReplacement(run, member);
  const failure = failOnRefusal("failed", "RenameFailed", `${nameOf(member)} could not be renamed`);
  await run.docker.rename(member.original.container.Id, temporaryName(run.entry, member, "old")).catch(failure);
  await run.docker.rename(Id, nameOf(member)).catch(failure);
}

/** Does all that can be done while the originals still serve, so that the outage is one stop and one start. */
export async function create(run: Run): Promise<Step> {
  const { entry, journal } = run;
  for (const member of entry.members) {
    if (!member.replacementId) {
      const spec = repoint(await buildSpec(run, member), mapSuccessors(entry.members, "replacementId"), run.dialect);
      const name = temporaryName(entry, member, "new");
      const created = await ensureCreated(
        run,
        name,
        entry.startFirst ? withoutAliases(spec) : spec,
        member,
        member.target,
      ).catch(failOnRefusal("failed", "CreateFailed", `The replacement of ${nameOf(member)} could not be created`));
      warnOfDifferences(run, member, spec, created);
      member.replacementId = created.Id;
      await journal.save(entry);
    }
    // Before the next member is created, since that may refer to this one by name.
    if (!entry.startFirst) await swapNames(run, member);
  }
  return entry.snapshot && !entry.snapshot.deferred ? "snapshotting" : "switching";
}

/**
 * Turns an original's restart policy off or on. Left on, a restart of the daemon would run it beside its replacement.
 */
export async function setRestartsEnabled(
  { docker, dialect }: Run,
  { original: { container } }: Participant,
  enabled: boolean,
): Promise<void> {
  const own = container.HostConfig.RestartPolicy;
  if (!own?.Name || own.Name === "no") return;
  await docker.setRestartPolicy(container.Id, enabled ? own : { Name: "no" }).catch((error: unknown) => {
    if (!isRefusal(error, 404) && !(isRefusal(error) && dialect.mayRefuseRestartPolicy)) throw error;
  });
}

/**
 * On a full disk Docker starts a container without recording that. It then lists it as exited, and would not start it
 * after a reboot. Any change to the container makes it write its record again.
 */
export async function ensureRecorded({ docker }: Run, id: string): Promise<void> {
  const listed = (await docker.list()).find(({ Id }) => Id === id);
  const container = listed?.State === "running" ? undefined : await docker.inspect(id);
  if (container?.State.Status !== "running") return;
  await docker.setRestartPolicy(id, container.HostConfig.RestartPolicy ?? { Name: "no" });
}

function stopOne(run: Run, container: Inspection): Promise<void> {
  return run.dialect.stop(run, container, requestFor(run.entry.request, container.Name)?.stopSignal);
}

/** With `alsoRestarted` it stops those too, unless they have been restarted before an interruption. */
export async function stopOriginals(run: Run, alsoRestarted = false): Promise<void> {
  const { members, restarted } = run.entry;
  for (const member of members) await setRestartsEnabled(run, member, false);
  for (const each of (alsoRestarted ? startOrder(run.entry) : members).toReversed()) {
    const { container } = each.original;
    const isDone =
      restarted.includes(each) &&
      (await run.docker.inspect(container.Id))?.State.StartedAt !== container.State.StartedAt;
    if (!isDone) await stopOne(run, container);
  }
}

/** Afterwards nothing writes to the data, and a restart of the engine starts none of the originals. */
export async function stopEverything(run: Run): Promise<void> {
  const { members } = run.entry;
  const order = startOrder(run.entry);
  for (const each of order) await setRestartsEnabled(run, each, false);
  for (const each of order.toReversed()) {
    const member = members.find((other) => other === each);
    const replacement = member && (await findReplacement(run, member));
    if (replacement?.State.Running) await run.dialect.stop(run, replacement);
    await stopOne(run, { ...each.original.container, Id: each.recreatedId ?? each.original.container.Id });
  }
}

/** Starts a container that is not replaced. One that a user has removed stays gone. */
export async function startAgain(run: Run, each: Participant): Promise<void> {
  if (run.entry.snapshot) await setRestartsEnabled(run, each, true);
  await run.docker.start(each.original.container.Id).catch(ignoreNotFound);
}

/** Stops an original that something has started beside its replacement, whose ports it may have taken. */
export async function keepOriginalStopped(run: Run, member: Member): Promise<void> {
  const { docker, entry } = run;
  const original = entry.startFirst ? undefined : await docker.inspect(member.original.container.Id);
  if (!original?.State.Running) return;
  await docker.stop(original);
  await fenceOriginal(run, member);
  await startReplacement(run, member);
}

/** A daemon that was killed inside a start can refuse the next ones, which says nothing about the release. */
export async function startReplacement(run: Run, member: Member): Promise<void> {
  const interrupted = run.entry.interruptions > 0;
  for (let tries = 1; ; tries++) {
    try {
      return await run.docker.start(member.replacementId ?? "");
    } catch (error) {
      if (!isRefusal(error)) throw error;
      const replacement = await requireReplacement(run, member);
      const message = `The replacement of ${nameOf(member)} could not start: ${error.message}`;
      if (isOutOfResources(error) || networkError.test(error.message)) {
        throw new UpdateError("failed", "EngineRefused", message, replacement);
      }
      if (!interrupted) throw new UpdateError("rollback", "StartFailed", message, replacement);
      if (tries >= 3) throw new UpdateError("failed", "Interrupted", message, replacement);
      run.refusedStarts.add(replacement.Id);
      await sleep(run.clock, tries * 500, run.signal);
    }
  }
}

/** In another container's network, the ports that are still open once the original has stopped were never its own. */
async function dropForeignPorts(run: Run, { baseline, original }: Member): Promise<void> {
  const owner = findContainer(
    parseContainerMode(original.container.HostConfig.NetworkMode) ?? "",
    run.inventory.containers,
  );
  if (!owner || !baseline?.ports?.length) return;
  const others = (await readListeningPorts(run, owner)) ?? [];
  baseline.ports = baseline.ports.filter((port) => !others.includes(port));
}

/** Nothing is written between the stop and the start, since that would lengthen the outage. */
export async function switchOver(run: Run): Promise<Step> {
  const { members, startFirst } = run.entry;
  const first = primaryOf(run.entry);
  if (!startFirst) {
    await stopOriginals(run, true).catch(failOnRefusal("failed", "StopFailed", "The container could not be stopped"));
    for (const member of members) await fenceOriginal(run, member);
    if (first && run.entry.interruptions === 0 && !run.entry.fallback) await dropForeignPorts(run, first);
  } else if (first) {
    // A daemon that restarted may have stopped the original, which is to serve for a while yet.
    await run.docker.start(first.original.container.Id);
  }
  if (first?.running && first === startOrder(run.entry)[0]) await startReplacement(run, first);
  return "verifying";
}
