/** The step "preparing", the last before any change: runs the pre-update hooks and records the containers. */
import { second, sleep } from "../../../../api/index.js";
import { findContainer, type Image, type Inspection, isUpdatable, platformOf } from "../../../docker/index.js";
import { type Baseline, recordBaseline } from "../../../health/index.js";
import { type Member, type Participant, requestFor, type Step, UpdateError, warn } from "../../../update/index.js";
import { planWriteBack } from "../compose/write-back.js";
import { planSnapshot } from "../data/plan.js";
import { findGroup, findPrevious, findRequested, type Requested } from "../group.js";
import { runHook } from "../hooks.js";
import { findRestarted, isJob } from "../restarts.js";
import { isRunning, type Original, type Run, skip } from "../run.js";
import { findOverlapConflict } from "../start-first.js";
import { fetchTargetImage } from "./pull.js";

/** Long enough for a probation to notice an exit and judge it. */
const probationReactionTime = 5 * second;

async function createMember(run: Run, original: Original, reference: string, image: Image): Promise<Member> {
  const tagged = isUpdatable(original.container) ? await run.docker.inspectImage(reference) : image;
  return {
    original,
    target: { reference, imageId: image.Id, platform: platformOf(image) },
    taggedBefore: tagged?.Id ?? "",
    running: isRunning(run, original.container),
    job: isJob(run, original.container) || undefined,
  };
}

/** Returns whether a hook ran. A failed hook never blocks a rollback. */
async function runPreUpdateHook(run: Run, { request, original }: Requested): Promise<boolean> {
  const hook = await runHook(run, request, "pre-update", original.container.Id);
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
async function takeBaseline(run: Run, container: Inspection): Promise<Baseline> {
  const { request } = run.entry;
  const { probes = [] } = requestFor(request, container.Name) ?? {};
  const fresh = await run.docker.inspect(container.Id);
  const current = fresh?.State.Running ? fresh : container;
  const { baseline, unavailable } = await recordBaseline(run, current, request.restorePrevious ? [] : probes);
  if (unavailable) throw skip("ProbeUnavailable", `${container.Name} ${unavailable}.`);
  return baseline;
}

/** A rollback starts all that ran before the update, since the release may be what stopped it. */
function ranBeforeUpdate({ entry, lineage }: Run, primary: Original, { original }: Participant): boolean {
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

/** Inspects the containers again after the hooks, since a pull and a hook can take long. */
export async function prepare(run: Run): Promise<Step> {
  const { entry, inventory } = run;
  const before = await findRequested(run);
  await refuseUnreported(run, before[0].original);
  const baselines = new Map<string, Baseline>();
  for (const {
    request,
    original: { container },
  } of before) {
    if (isRunning(run, container) && !container.State.Running) await run.docker.start(container.Id);
    baselines.set(
      container.Name,
      (request === entry.request && entry.baseline) || (await takeBaseline(run, container)),
    );
  }
  entry.baseline = baselines.get(entry.request.containerName);
  let ranHook = false;
  for (const each of before) ranHook = (await runPreUpdateHook(run, each)) || ranHook;
  const requested = ranHook ? await findRequested(run) : before;
  const [{ original: primary }] = requested;

  const group = await findGroup(
    run,
    requested.map(({ original }) => original),
  );
  const overrides = await planWriteBack(run, requested);
  const members: Member[] = [];
  for (const original of group) {
    const { container, image } = original;
    const own = requested.find((each) => each.original === original);
    const member = own
      ? await createMember(run, original, own.request.targetImage, await fetchTargetImage(run, own))
      : await createMember(run, original, container.Config.Image ?? image.Id, image);
    const baseline = baselines.get(container.Name) ?? (await takeBaseline(run, container));
    const model = own && findPrevious(run, original);
    members.push({ ...member, model, baseline, digest: own?.digest, overrides: overrides.get(container.Name) });
  }
  const { stopped = [], ...snapshot } = (await planSnapshot(run, group)) ?? {};
  const restarted: Participant[] = [];
  for (const container of await findRestarted(
    run,
    group.map((each) => each.container),
    stopped,
  )) {
    const [running, job] = [isRunning(run, container), isJob(run, container) || undefined];
    restarted.push({ original: { container }, running, job, baseline: await takeBaseline(run, container) });
  }
  for (const each of [...members, ...restarted]) each.running ||= ranBeforeUpdate(run, primary, each);
  await yieldToProbation(run, members);
  entry.snapshot = "trees" in snapshot ? snapshot : undefined;
  const overlap = entry.request.startFirst && isRunning(run, primary.container);
  const conflict = overlap ? await findOverlapConflict(run, members) : undefined;
  if (conflict) warn(run, "StartFirstUnavailable", `The old container was stopped first, because ${conflict}.`);
  entry.startFirst = overlap && !conflict;
  entry.lenders = members
    .flatMap(({ original }) => original.container.HostConfig.VolumesFrom ?? [])
    .flatMap((source) => findContainer(source.replace(/:.*/, ""), inventory.containers) ?? []);
  entry.restarted = restarted;
  entry.members = members;
  return "creating";
}
