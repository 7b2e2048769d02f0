/** The step "pulling": checks that the update is safe, finds the dependants and pulls the image. */
import {
  digestOf,
  findContainer,
  findDependants,
  type Image,
  type Inspection,
  isComposeManaged,
  isRefusal,
  listRequiredRunning,
  namespaceModes,
  platformOf,
} from "../../../docker/index.js";
import { type Member, type Step, UpdateError, warn } from "../../../update/index.js";
import { findCopiedFiles } from "../compose/copied-files.js";
import { readComposeService } from "../compose/file.js";
import { fetchImage } from "../images.js";
import { findStartProblem } from "../preflight.js";
import { failOnRefusal, type Run } from "../run.js";

export type Original = Member["original"];

export const skip = (reason: string, message: string): UpdateError => new UpdateError("skipped", reason, message);

/** The container that the request names, as it is now. Throws if the request no longer applies. */
export async function findPrimary(run: Run): Promise<Original> {
  const { inventory, docker, lineage, entry } = run;
  const { containerName: name, expectedImage, restorePrevious } = entry.request;
  await inventory.read("images", ...inventory.containers.filter(({ Name }) => Name === name).map(({ Id }) => Id));
  const found = inventory.withImages.find(({ container }) => container.Name === name);
  if (!found) throw skip("ContainerGone", `There is no container named ${name}.`);
  const info = inventory.describe(found, [], await docker.daemon());
  const origin = lineage.origins.get(info.id);
  entry.result.oldImage = info.image;
  entry.result.oldDigest = origin?.digest ?? digestOf(info.imageDigest);
  // A rollback uses the recorded digest, even if the image has lost its names.
  if (info.refusal && !(restorePrevious && info.refusal.reason === "LocalImage"))
    throw skip(info.refusal.reason, info.refusal.message);
  if (!found.image || (expectedImage && expectedImage !== info.image)) {
    throw skip("ContainerChanged", `${name} runs ${info.image} by now, not ${expectedImage}.`);
  }
  if (restorePrevious && origin?.previous?.digest !== entry.request.targetDigest) {
    throw skip("NothingToRestore", `${name} has no such earlier version to return to. Name a tag in a policy instead.`);
  }
  return { container: found.container, image: found.image };
}

/** Returns the files that Compose copied in. Throws for a service with Compose hooks, which Sentinel cannot run. */
async function checkComposeService(run: Run, container: Inspection): Promise<string[]> {
  const { Name } = container;
  const isRollback = run.entry.request.restorePrevious;
  const service = await readComposeService(run, container);
  const hooks = `${Name} has ${service.hooks.join(" and ")} in its Compose file, which only Compose runs.`;
  if (service.hooks.length > 0 && !isRollback) {
    throw skip("ComposeHook", `${hooks} Update it with Compose, or move the commands into Sentinel's own hooks.`);
  }
  if (service.hooks.length > 0) warn(run, "ComposeHook", `${hooks} Restart it with Compose.`);
  if (!service.complete) {
    const message = `The Compose file of ${Name} could not be read in full on the engine's machine. If it has post_start or pre_stop, they were not run.`;
    warn(run, "ComposeFileUnreadable", message);
  }
  // The search is slow, and only its last result counts.
  if (run.entry.step === "pulling") return [];
  return findCopiedFiles(run, container, service).catch((error: unknown) => {
    if (!isRefusal(error)) throw error;
    if (isRollback) return [];
    throw skip("FileNotKept", `The engine would not say which files Compose copied into ${Name}: ${error.message}`);
  });
}

/** Adds hidden settings to each inspection, and throws if a container could not be copied or started again. */
async function checkGroup(run: Run, group: Original[]): Promise<void> {
  const completed = await run.dialect.readHiddenSettings(
    run.docker,
    group.map(({ container }) => container),
  );
  for (const [index, original] of group.entries()) {
    original.container = completed[index] ?? original.container;
    const { container } = original;
    const unreadable =
      !run.entry.request.restorePrevious &&
      run.dialect.describeUnreadableSettings(container, await run.docker.daemon());
    if (unreadable) throw skip("SettingsUnreadable", unreadable);
    const refusal = await findStartProblem(
      run,
      container,
      index === 0 ? findPrevious(run, original)?.container : undefined,
    );
    if (refusal) throw skip(refusal.reason, refusal.message);
    // This comes after the check, because reading a container's files creates an empty folder for a missing bind mount.
    // An image can set labels too, and must not choose which of the host's files are read.
    const label = "com.docker.compose.project.config_files";
    const files = container.Config.Labels?.[label];
    const fromImage = files !== undefined && files === original.image.Config.Labels?.[label];
    if (isComposeManaged(container) && !fromImage)
      original.container = { ...container, CopiedFiles: await checkComposeService(run, container) };
  }
}

/**
 * The primary container and its dependants. Throws unless each can be stopped and started again. The first item is
 * `primary` itself, whose inspection is completed in place.
 */
export async function findGroup(run: Run, primary: Original): Promise<Original[]> {
  const { inventory, docker, journal, entry } = run;
  const ids = findDependants(primary.container, inventory.containers).map(({ Id }) => Id);
  if (ids.length > 0) await inventory.read(...ids);
  const daemon = await docker.daemon();
  const dependants = ids.flatMap((id) => inventory.withImages.find(({ container }) => container.Id === id) ?? []);
  const group = [primary];
  for (const { container, image } of dependants) {
    const refusal = inventory.findRefusal({ container, image }, daemon);
    if (refusal || !image) {
      throw skip("DependantRefused", `${container.Name} would have to be recreated with it. ${refusal?.message}`);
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
    // A rollback starts the container itself, which may have crashed under those that need it.
    const restarted = entry.request.restorePrevious ? primary.container.Id : undefined;
    const up = (other: Inspection | undefined): boolean =>
      other !== undefined && (isRunning(run, other) || other.Id === restarted);
    const missing = listRequiredRunning(container).find((owner) => !up(findContainer(owner, inventory.containers)));
    if (missing && State.Running) {
      const owner = findContainer(missing, inventory.containers)?.Name ?? missing.slice(0, 12);
      throw skip("DependencyDown", `${Name} could not start again, as ${owner} is not running. Start that first.`);
    }
  }
  await checkGroup(run, group);
  return group;
}

export function isRunning({ ranBeforeOutage }: Run, { Id, State }: Inspection): boolean {
  return State.Running || ranBeforeOutage.has(Id);
}

export function findPrevious({ entry, lineage }: Run, { container }: Original): Original | undefined {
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

export function fetchTargetImage(run: Run, primary: Original): Promise<Image> {
  return fetchImage(run, run.entry.request, platformOf(primary.image), findPrevious(run, primary)?.image.Id);
}

export async function pull(run: Run): Promise<Step> {
  const { request, result } = run.entry;
  const primary = await findPrimary(run);
  if (!request.pullOnly) await findGroup(run, primary);
  const image = await fetchTargetImage(run, primary);
  if (request.pullOnly) {
    await run.docker
      .tag(image.Id, request.targetImage)
      .catch(failOnRefusal("failed", "PullFailed", "It cannot be tagged"));
    result.outcome = "success";
    return "done";
  }
  if (image.Id === primary.image.Id && request.targetImage === result.oldImage && !request.restorePrevious) {
    throw skip("AlreadyCurrent", `${request.containerName} already runs that image.`);
  }
  return "preparing";
}
