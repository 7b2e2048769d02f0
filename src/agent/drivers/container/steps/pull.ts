/** The steps before anything is changed: is the update safe, is its image here, and what moves with it. */
import type { UpdateContainerRequest } from "../../proto/index.js";
import {
  dependantsOf,
  digestOf,
  findContainer,
  type Image,
  type Inspection,
  isUpdatable,
  namespaceModes,
  needsRunning,
  platformOf,
} from "../docker/index.js";
import { runHook } from "./hooks.js";
import { fetchImage } from "./images.js";
import type { Member, Step } from "./journal.js";
import { Halt, halting, type Run, warn } from "./run.js";
import { objectionToOverlap } from "./start-first.js";

type Original = Member["original"];

const referencePattern = /^(?:\[[\da-f:]+\]|[a-z\d][\w.-]*)(?::\d+)?(?:\/[a-z\d][\w.-]*)*(?::\w[\w.-]{0,127})?$/i;

function validate({ targetImage, targetDigest }: UpdateContainerRequest): void {
  if (targetImage.length > 400 || !referencePattern.test(targetImage)) {
    const shown = JSON.stringify(targetImage.slice(0, 400));
    throw new Halt("failed", "InvalidRequest", `${shown} is not an image's name and tag. Write it like nginx:1.27.`);
  }
  if (!/^sha(256:[\da-f]{64}|512:[\da-f]{128})$/.test(targetDigest)) {
    throw new Halt("failed", "InvalidRequest", "The update names no valid digest. Give one like sha256:4f53...");
  }
}

const skip = (reason: string, message: string): Halt => new Halt("skipped", reason, message);

/** The container as it is now, if the request still applies to it. */
async function findSubject(run: Run): Promise<Original> {
  const { inventory, docker, lineage, entry } = run;
  const { containerName: name, expectedImage, restorePrevious } = entry.request;
  await inventory.read("images", ...inventory.containers.filter(({ Name }) => Name === name).map(({ Id }) => Id));
  const held = inventory.held.find(({ container }) => container.Name === name);
  if (!held) throw skip("ContainerGone", `There is no container named ${name}.`);
  const info = inventory.describe(held, [], await docker.daemon());
  const origin = lineage.origins.get(info.id);
  entry.result.oldImage = info.image;
  entry.result.oldDigest = origin?.digest ?? digestOf(info.imageDigest);
  if (info.refusal) throw skip(info.refusal.reason, info.refusal.message);
  if (!held.image || (expectedImage && expectedImage !== info.image)) {
    throw skip("ContainerChanged", `${name} runs ${info.image} by now, not ${expectedImage}.`);
  }
  if (restorePrevious && origin?.previous?.digest !== entry.request.targetDigest) {
    throw skip("NothingToRestore", `${name} has no such earlier version to return to. Name a tag in a policy instead.`);
  }
  return { container: held.container, image: held.image };
}

/** The container and those that must move with it, if each can be stopped and started again. */
async function findGroup(run: Run, subject: Original): Promise<Original[]> {
  const { inventory, docker, journal, entry } = run;
  const ids = dependantsOf(subject.container, inventory.containers).map(({ Id }) => Id);
  if (ids.length > 0) await inventory.read(...ids);
  const daemon = await docker.daemon();
  const dependants = ids.flatMap((id) => inventory.held.find(({ container }) => container.Id === id) ?? []);
  const group = [subject];
  for (const { container, image } of dependants) {
    const obstacle = inventory.obstacleIn({ container, image }, daemon);
    if (obstacle || !image) {
      throw skip("DependantRefused", `${container.Name} would have to be recreated with it. ${obstacle?.message}`);
    }
    group.push({ container, image });
  }
  const busy = [...journal.entries.values()]
    .filter((other) => other !== entry)
    .flatMap(({ members }) => members.flatMap(({ original, replacementId }) => [original.container.Id, replacementId]));
  for (const { container } of group) {
    const { Id, Name, State } = container;
    if (busy.includes(Id)) throw skip("Busy", `${Name} is part of another update.`);
    if (State.Status === "paused") throw skip("Paused", `${Name} is paused. Unpause it, or stop it.`);
    if (["removing", "dead"].includes(State.Status)) throw skip("ContainerGone", `${Name} is being removed.`);
    const up = (other: Inspection | undefined): boolean => other !== undefined && runs(run, other);
    const missing = needsRunning(container).find((owner) => !up(findContainer(owner, inventory.containers)));
    if (missing && State.Running) {
      const owner = findContainer(missing, inventory.containers)?.Name ?? missing.slice(0, 12);
      throw skip("DependencyDown", `${Name} could not start again, as ${owner} is not running. Start that first.`);
    }
  }
  return group;
}

function runs({ ranBeforeOutage }: Run, { Id, State }: Inspection): boolean {
  return State.Running || ranBeforeOutage.has(Id);
}

function previousOf({ entry, lineage }: Run, { container }: Original): Original | undefined {
  const previous = entry.request.restorePrevious ? lineage.origins.get(container.Id)?.previous : undefined;
  if (!previous) return undefined;
  // The containers that it shares with may have been replaced since, so those references stay as they are now.
  const HostConfig = { ...previous.container.HostConfig };
  const { VolumesFrom, Links } = container.HostConfig;
  for (const mode of namespaceModes) HostConfig[mode] = container.HostConfig[mode];
  return {
    image: previous.image,
    container: { ...previous.container, HostConfig: { ...HostConfig, VolumesFrom, Links } },
  };
}

function targetFor(run: Run, subject: Original): Promise<Image> {
  return fetchImage(run, run.entry.request, platformOf(subject.image), previousOf(run, subject)?.image.Id);
}

export async function pull(run: Run): Promise<Step> {
  const { request, result } = run.entry;
  validate(request);
  const subject = await findSubject(run);
  if (!request.pullOnly) await findGroup(run, subject);
  const image = await targetFor(run, subject);
  if (request.pullOnly) {
    await run.docker.tag(image.Id, request.targetImage).catch(halting("failed", "PullFailed", "It cannot be tagged"));
    result.outcome = "success";
    return "done";
  }
  if (image.Id === subject.image.Id && request.targetImage === result.oldImage && !request.restorePrevious) {
    throw skip("AlreadyCurrent", `${request.containerName} already runs that image.`);
  }
  return "preparing";
}

async function memberFor(run: Run, original: Original, reference: string, image: Image): Promise<Member> {
  const tagged = isUpdatable(original.container) ? await run.docker.inspectImage(reference) : image;
  return {
    original,
    target: { reference, imageId: image.Id, platform: platformOf(image) },
    taggedBefore: tagged?.Id ?? "",
    running: runs(run, original.container),
  };
}

/** Runs the first hook, and then looks again, since a pull and a hook can take long. */
export async function prepare(run: Run): Promise<Step> {
  const { entry, inventory } = run;
  const before = await findSubject(run);
  if (runs(run, before.container) && !before.container.State.Running) await run.docker.start(before.container.Id);
  const hook = await runHook(run, "pre-update", before.container.Id);
  if (hook?.exitCode === 75) throw skip("HookSkipped", "The pre-update hook exited with 75, which asks to try later.");
  if (hook?.error) throw new Halt("failed", "HookFailed", `The pre-update hook ${hook.error}. Nothing was changed.`);

  const subject = hook ? await findSubject(run) : before;
  const first = await memberFor(run, subject, entry.request.targetImage, await targetFor(run, subject));
  const members: Member[] = [{ ...first, model: previousOf(run, subject) }];
  for (const other of (await findGroup(run, subject)).slice(1)) {
    members.push(await memberFor(run, other, other.container.Config.Image ?? other.image.Id, other.image));
  }
  const objection = entry.request.startFirst && first.running ? await objectionToOverlap(run, members) : undefined;
  if (objection) warn(run, "StartFirstUnavailable", `The old container was stopped first, because ${objection}.`);
  entry.startFirst = entry.request.startFirst && first.running && !objection;
  entry.lenders = members
    .flatMap(({ original }) => original.container.HostConfig.VolumesFrom ?? [])
    .flatMap((lender) => findContainer(lender.replace(/:.*/, ""), inventory.containers) ?? []);
  entry.members = members;
  return "creating";
}
