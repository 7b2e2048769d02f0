/** The step "preparing", the last before any change: runs the pre-update hook and records the containers. */
import { second, sleep } from "../../../../api/index.js";
import { findContainer, type Image, isUpdatable, platformOf } from "../../../docker/index.js";
import { type Baseline, recordBaseline } from "../../../health/index.js";
import { type Member, type Step, UpdateError, warn } from "../../../update/index.js";
import { runHook } from "../hooks.js";
import type { Run } from "../run.js";
import { findOverlapConflict } from "../start-first.js";
import { fetchTargetImage, findGroup, findPrevious, findPrimary, isRunning, type Original, skip } from "./pull.js";

/** Long enough for a probation to notice an exit and judge it. */
const probationReactionTime = 5 * second;

async function createMember(run: Run, original: Original, reference: string, image: Image): Promise<Member> {
  const tagged = isUpdatable(original.container) ? await run.docker.inspectImage(reference) : image;
  return {
    original,
    target: { reference, imageId: image.Id, platform: platformOf(image) },
    taggedBefore: tagged?.Id ?? "",
    running: isRunning(run, original.container),
  };
}

/** Returns whether a hook ran. A failed hook never blocks a rollback. */
async function runPreUpdateHook(run: Run, { container }: Original): Promise<boolean> {
  const hook = await runHook(run, "pre-update", container.Id);
  if (!hook?.error) return hook !== undefined;
  if (run.entry.request.restorePrevious) {
    warn(run, "HookFailed", `The pre-update hook ${hook.error}. The rollback went on.`);
    return true;
  }
  if (hook.exitCode === 75) throw skip("HookSkipped", "The pre-update hook exited with 75, which asks to try later.");
  throw new UpdateError("failed", "HookFailed", `The pre-update hook ${hook.error}. Nothing was changed.`);
}

/** A server too old to know probations requests a failed release again. It gets that failure as the verdict. */
async function refuseUnreported({ entry: { request }, lineage }: Run, { container }: Original): Promise<void> {
  const origin = lineage.origins.get(container.Id);
  const failed = origin?.unreported;
  if (!origin || request.probation || failed?.digest !== request.targetDigest) return;
  await lineage.record({ ...origin, unreported: undefined });
  throw new UpdateError("rollback", failed.reason, failed.error);
}

/** Taken before the hook, which may make the container stop serving. */
async function takeBaseline(run: Run, { container }: Original, isPrimary: boolean): Promise<Baseline> {
  const { probes, restorePrevious } = run.entry.request;
  const fresh = await run.docker.inspect(container.Id);
  const current = fresh?.State.Running ? fresh : container;
  const { baseline, unavailable } = await recordBaseline(run, current, isPrimary && !restorePrevious ? probes : []);
  if (unavailable) throw skip("ProbeUnavailable", `${container.Name} ${unavailable}.`);
  return baseline;
}

/** A rollback starts all that ran before the update, since the release may be what stopped it. */
function ranBeforeUpdate({ entry, lineage }: Run, primary: Original, { original }: Member): boolean {
  const previous = entry.request.restorePrevious ? lineage.origins.get(primary.container.Id)?.previous : undefined;
  if (previous?.running) return Object.hasOwn(previous.running, original.container.Name);
  return original === primary && (previous?.container.State.Running ?? false);
}

/**
 * Skips the update if a container has just failed its probation: it would stay stopped, and lose its rollback target.
 */
async function yieldToProbation({ entry, probations, clock, signal }: Run, members: readonly Member[]): Promise<void> {
  if (entry.request.restorePrevious) return;
  for (const {
    original: { container },
  } of members) {
    const open = [...probations.open.values()].filter((each) => each.members.some(({ id }) => id === container.Id));
    const ended = !container.State.Running || container.RestartCount > 0;
    if (open.length > 0 && ended) await sleep(clock, probationReactionTime, signal);
    if (open.some(({ failure }) => failure)) throw skip("Busy", `${container.Name} is about to be rolled back.`);
  }
}

/** Inspects the containers again after the hook, since a pull and a hook can take long. */
export async function prepare(run: Run): Promise<Step> {
  const { entry, inventory } = run;
  const before = await findPrimary(run);
  await refuseUnreported(run, before);
  if (isRunning(run, before.container) && !before.container.State.Running) await run.docker.start(before.container.Id);
  entry.baseline ??= await takeBaseline(run, before, true);
  const primary = (await runPreUpdateHook(run, before)) ? await findPrimary(run) : before;

  const target = await createMember(run, primary, entry.request.targetImage, await fetchTargetImage(run, primary));
  const first: Member = { ...target, model: findPrevious(run, primary), baseline: entry.baseline };
  const members = [first];
  for (const other of (await findGroup(run, primary)).slice(1)) {
    const member = await createMember(run, other, other.container.Config.Image ?? other.image.Id, other.image);
    members.push({ ...member, baseline: await takeBaseline(run, other, false) });
  }
  for (const member of members) member.running ||= ranBeforeUpdate(run, primary, member);
  await yieldToProbation(run, members);
  const overlap = entry.request.startFirst && isRunning(run, primary.container);
  const conflict = overlap ? await findOverlapConflict(run, members) : undefined;
  if (conflict) warn(run, "StartFirstUnavailable", `The old container was stopped first, because ${conflict}.`);
  entry.startFirst = overlap && !conflict;
  entry.lenders = members
    .flatMap(({ original }) => original.container.HostConfig.VolumesFrom ?? [])
    .flatMap((source) => findContainer(source.replace(/:.*/, ""), inventory.containers) ?? []);
  entry.members = members;
  return "creating";
}
