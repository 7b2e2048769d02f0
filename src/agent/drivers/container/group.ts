/** The containers that an update replaces, and the checks that each can be replaced. */
import type { UpdateContainerRequest } from "../../../proto/index.js";
import {
  digestOf,
  findContainer,
  findDependants,
  type Inspection,
  isRefusal,
  listRequiredRunning,
  namespaceModes,
  sortByDependencies,
} from "../../docker/index.js";
import { type Participant, requestFor, requestsOf, UpdateError, warn } from "../../update/index.js";
import { findCopiedFiles } from "./compose/copied-files.js";
import { hasOwnComposeLabels, readComposeService } from "./compose/file.js";
import { findStartProblem } from "./preflight.js";
import { isRunning, type Original, type Run, skip } from "./run.js";

/** A container that the request names, as it is now. */
export interface Requested {
  request: UpdateContainerRequest;
  original: Original;
  digest: string;
}

async function findOne(
  { inventory, docker, lineage, entry }: Run,
  request: UpdateContainerRequest,
): Promise<Requested> {
  const { containerName: name, expectedImage, targetImage, targetDigest } = request;
  const { restorePrevious } = entry.request;
  const found = inventory.withImages.find(({ container }) => container.Name === name);
  if (!found) throw skip("ContainerGone", `There is no container named ${name}.`);
  const info = inventory.describe(found, [], await docker.daemon());
  const origin = lineage.origins.get(info.id);
  const digest = origin?.digest ?? digestOf(info.imageDigest);
  if (request === entry.request) Object.assign(entry.result, { oldImage: info.image, oldDigest: digest });
  // A rollback uses the recorded digest, even if the image has lost its names.
  const waived = [restorePrevious && "LocalImage", targetImage.includes("@") && "DigestPinned"];
  if (info.refusal && !waived.includes(info.refusal.reason))
    throw skip(
      info.refusal.reason,
      request === entry.request ? info.refusal.message : `${name}: ${info.refusal.message}`,
    );
  if (!found.image || (expectedImage && expectedImage !== info.image)) {
    throw skip("ContainerChanged", `${name} runs ${info.image} by now, not ${expectedImage}.`);
  }
  if (restorePrevious && origin?.previous?.digest !== targetDigest) {
    throw skip("NothingToRestore", `${name} has no such earlier version to return to. Name a tag in a policy instead.`);
  }
  return { request, original: { container: found.container, image: found.image }, digest };
}

/** The primary container comes first. Throws if the request no longer applies. A rollback takes whichever members it can. */
export async function findRequested(run: Run): Promise<[Requested, ...Requested[]]> {
  const { inventory, entry } = run;
  const { request } = entry;
  const named = inventory.containers.filter(({ Name }) =>
    requestsOf(request).some((each) => each.containerName === Name),
  );
  await inventory.read("images", ...named.map(({ Id }) => Id));
  const found: [Requested, ...Requested[]] = [await findOne(run, request)];
  for (const member of request.members) {
    try {
      found.push(await findOne(run, member));
    } catch (error) {
      if (!request.restorePrevious || !(error instanceof UpdateError)) throw error;
      warn(run, "MemberNotRolledBack", `${member.containerName} was not rolled back. ${error.message}`);
    }
  }
  return found;
}

export function findPrevious({ entry, lineage }: Run, { container }: Original): Original | undefined {
  const goesBack = entry.request.restorePrevious && requestFor(entry.request, container.Name);
  const previous = goesBack ? lineage.origins.get(container.Id)?.previous : undefined;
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
    const refusal = await findStartProblem(run, container, findPrevious(run, original)?.container);
    if (refusal) throw skip(refusal.reason, refusal.message);
    // This comes after the check, because reading a container's files creates an empty folder for a missing bind mount.
    if (hasOwnComposeLabels(original))
      original.container = { ...container, CopiedFiles: await checkComposeService(run, container) };
  }
}

/** Throws if one of them is busy, paused or going away, or needs a container that is down and is not among `started`. */
export function checkStates(run: Run, containers: readonly Inspection[], started: readonly string[]): void {
  const { inventory, journal, entry } = run;
  const busy = [...journal.entries.values()]
    .filter((other) => other !== entry)
    .flatMap(({ members, restarted }): Participant[] => [...members, ...restarted])
    .flatMap(({ original, replacementId }) => [original.container.Id, replacementId]);
  const up = (other: Inspection | undefined): boolean =>
    other !== undefined && (isRunning(run, other) || started.includes(other.Id));
  for (const container of containers) {
    const { Id, Name, State } = container;
    if (busy.includes(Id)) throw skip("Busy", `${Name} is part of another update.`);
    if (State.Status === "paused") throw skip("Paused", `${Name} is paused. Unpause it, or stop it.`);
    if (["removing", "dead"].includes(State.Status)) throw skip("ContainerGone", `${Name} is being removed.`);
    const missing = listRequiredRunning(container).find((owner) => !up(findContainer(owner, inventory.containers)));
    if (missing && State.Running) {
      const owner = findContainer(missing, inventory.containers)?.Name ?? missing.slice(0, 12);
      throw skip("DependencyDown", `${Name} could not start again, as ${owner} is not running. Start that first.`);
    }
  }
}

/**
 * The requested containers and their dependants, in start order. Throws unless each can be stopped and started again.
 * The inspections in `requested` are completed in place.
 */
export async function findGroup(run: Run, requested: Original[]): Promise<Original[]> {
  const { inventory, docker, entry } = run;
  const requestedIds = requested.map(({ container }) => container.Id);
  const all = requested.flatMap(({ container }) => findDependants(container, inventory.containers)).map(({ Id }) => Id);
  const ids = [...new Set(all)].filter((id) => !requestedIds.includes(id));
  if (ids.length > 0) await inventory.read(...ids);
  const daemon = await docker.daemon();
  const dependants = ids.flatMap((id) => inventory.withImages.find(({ container }) => container.Id === id) ?? []);
  const group = [...requested];
  for (const { container, image } of dependants) {
    const refusal = inventory.findRefusal({ container, image }, daemon);
    if (refusal || !image) {
      throw skip("DependantRefused", `${container.Name} would have to be recreated with it. ${refusal?.message}`);
    }
    group.push({ container, image });
  }
  // A rollback starts the containers itself, which may have crashed under those that need them.
  checkStates(
    run,
    group.map(({ container }) => container),
    entry.request.restorePrevious ? requestedIds : [],
  );
  await checkGroup(run, group);
  return sortByDependencies(group, ({ container }) => container);
}
