/** Takes snapshots and restores them. Whatever a restore replaces is copied first. */
import { execFile } from "node:child_process";
import { rm, statfs } from "node:fs/promises";
import { promisify } from "node:util";
import { day, formatSize, messageOf } from "../../../../api/index.js";
import { fromDuration } from "../../../../proto/index.js";
import { DockerUnavailableError } from "../../../docker/index.js";
import type { Tree } from "../../../host-files/index.js";
import { fingerprint, nameOf, type Snapshot, snapshotIdOf, UpdateError, warn } from "../../../update/index.js";
import { type Run, skip } from "../run.js";
import type { SnapshotPlan } from "./plan.js";

/** What must stay free besides, for the journal and for what a restore sets aside. */
const reserve = (size: number): number => 64 * 2 ** 20 + size / 10;

const keyOf = ({ entry }: Run): string => fingerprint(entry.requestId).slice(0, 12);

/** For `.catch()`. An outage and a shutdown pass through, since the step is resumed after them. */
function failAs({ signal }: Run, make: (cause: string) => UpdateError): (error: unknown) => never {
  return (error) => {
    const passes = error instanceof UpdateError || error instanceof DockerUnavailableError || signal.aborted;
    throw passes ? error : make(messageOf(error));
  };
}

async function copy(run: Run, snapshot: Snapshot, direction: "save" | "restore", isAhead = false): Promise<number> {
  const trees = snapshot.trees.map((tree) => ({ ...tree, copy: run.snapshots.copyOf(snapshot.id, tree.path) }));
  const { changes = 0 } = await run.hostFiles.run(keyOf(run), {
    type: "copy",
    direction,
    trees,
    since: snapshot.copiedAt,
    isAhead,
  });
  return changes;
}

/** The snapshot with this ID, which is begun if there is none. It then shares every file with `base`, by hard links. */
async function begin(run: Run, id: string, type: Snapshot["type"], trees: Tree[], base?: Snapshot): Promise<Snapshot> {
  const { snapshots, entry } = run;
  const begun = snapshots.all.get(id);
  if (begun) return { ...begun, trees };
  await rm(snapshots.folderOf(id), { recursive: true, force: true });
  if (base)
    await promisify(execFile)("cp", ["--archive", "--link", "--", snapshots.folderOf(base.id), snapshots.folderOf(id)]);
  const image = type === "FailedRelease" ? entry.request.targetImage : entry.result.oldImage;
  const { size = 0, copiedAt = 0 } = base ?? {};
  const snapshot = { id, type, containers: [], image, trees, size, copiedAt, complete: false, expiresAt: 0 };
  await snapshots.save(snapshot);
  return snapshot;
}

/** Brings a snapshot up to date. Without `isAhead` that completes it, and it is never written again. */
async function save(run: Run, snapshot: Snapshot, isAhead: boolean): Promise<void> {
  const { snapshots, entry, clock } = run;
  if (snapshot.complete) return;
  // It is compared with the times of files, so it is not the injected clock's.
  const copiedAt = Date.now();
  await copy(run, snapshot, "save", isAhead);
  const { containerName, data } = entry.request;
  const containers = [...new Set([containerName, ...[...entry.members, ...entry.restarted].map(nameOf)])];
  const expiresAt = clock.now() + (data?.retention ? fromDuration(data.retention) : 30 * day);
  await snapshots.save({ ...snapshot, containers, copiedAt, expiresAt, complete: !isAhead });
}

function beginOwn(run: Run, { trees, restores = "" }: Omit<SnapshotPlan, "stopped">): Promise<Snapshot> {
  const type = restores ? "BeforeRollback" : "BeforeUpdate";
  return begin(run, snapshotIdOf(run.entry, "before"), type, trees, run.snapshots.all.get(restores));
}

async function checkRoom(run: Run, { trees, restores }: SnapshotPlan): Promise<number> {
  const { bytes = 0, neededBytes = 0 } = await run.hostFiles.run(keyOf(run), { type: "measure", trees });
  const { maxSize = 0 } = run.entry.request.data ?? {};
  if (!restores && maxSize > 0 && bytes > maxSize) {
    throw skip(
      "SnapshotTooLarge",
      `Its data takes ${formatSize(bytes)}, which is over the data.maxSize of ${formatSize(maxSize)}. Raise that, or add the largest paths to data.exclude.`,
    );
  }
  const { bavail, bsize } = await statfs(run.snapshots.folder);
  // A rollback shares what is unchanged with the earlier snapshot, and an interrupted copy has taken its room.
  const isShared = restores || run.snapshots.all.has(snapshotIdOf(run.entry, "before"));
  const needed = (isShared ? 0 : neededBytes) + reserve(bytes);
  if (needed <= bavail * bsize) return bytes;
  throw skip(
    "NoRoomForSnapshot",
    `A snapshot needs ${formatSize(Math.ceil(needed))}, and the agent's folder has ${formatSize(bavail * bsize)} free. Make room there, delete snapshots, or add the largest paths to data.exclude.`,
  );
}

/** Copies the data while the containers still run, so that only what changes afterwards is copied while they are down. */
export async function copyAhead(run: Run, plan: SnapshotPlan): Promise<void> {
  // A service may be down until its rollback ends, so nothing that can wait is done first.
  if (plan.restores && run.entry.request.data?.restore !== "Required") return;
  const work = async (): Promise<void> => {
    const size = await checkRoom(run, plan);
    await save(run, { ...(await beginOwn(run, plan)), size }, true);
  };
  await work().catch(failAs(run, (cause) => skip("SnapshotUnavailable", `The data cannot be copied: ${cause}.`)));
}

async function takeSnapshot(run: Run): Promise<void> {
  const { snapshot } = run.entry;
  if (!snapshot) return;
  await beginOwn(run, snapshot)
    .then((own) => save(run, own, false))
    .catch(
      failAs(run, (cause) => new UpdateError("failed", "SnapshotFailed", `The data could not be copied: ${cause}.`)),
    );
}

function restore(run: Run, snapshot: Snapshot): Promise<number> {
  const failure = (cause: string): UpdateError =>
    new UpdateError(
      "failed",
      "SnapshotFailed",
      `the snapshot in ${run.snapshots.folderOf(snapshot.id)} could not be restored: ${cause}`,
    );
  return copy(run, snapshot, "restore").catch(failAs(run, failure));
}

/** In a rollback, after `takeSnapshot`. */
async function restoreEarlierData(run: Run): Promise<void> {
  const earlier = run.snapshots.all.get(run.entry.snapshot?.restores ?? "");
  if (!earlier) return;
  await restore(run, earlier);
  const aside = snapshotIdOf(run.entry, "before");
  warn(
    run,
    "DataRestored",
    `The data is back as it was before the update. What it replaced is in the snapshot ${aside}.`,
  );
}

/** With everything stopped. A rollback whose present data cannot be set aside goes on with that data, unless it must not. */
export async function switchData(run: Run): Promise<void> {
  const { snapshot, request } = run.entry;
  try {
    await takeSnapshot(run);
  } catch (error) {
    if (!(error instanceof UpdateError) || !snapshot?.restores || request.data?.restore === "Required") throw error;
    const where = run.snapshots.folderOf(snapshot.restores);
    return warn(run, "SnapshotNotRestored", `${error.message} So it stays as it is. The earlier data is in ${where}.`);
  }
  await restoreEarlierData(run);
}

export function hasDataToRestore({ entry, snapshots }: Run): boolean {
  const hasGivenUp = entry.result.warnings.some(({ reason }) => reason === "SnapshotNotRestored");
  return !hasGivenUp && snapshots.all.get(snapshotIdOf(entry, "before"))?.complete === true;
}

/** After a failure, with everything stopped. The snapshot then goes, so that a restart cannot undo later writes with it. */
export async function restoreData(run: Run): Promise<void> {
  const { entry, snapshots, signal } = run;
  const before = snapshots.all.get(snapshotIdOf(entry, "before"));
  if (!before) return;
  const aside = snapshotIdOf(entry, "after");
  const isResumed = snapshots.all.get(aside)?.complete;
  try {
    await save(run, await begin(run, aside, "FailedRelease", before.trees, before), false);
  } catch (error) {
    if (error instanceof DockerUnavailableError || signal.aborted) throw error;
    const where = snapshots.folderOf(before.id);
    return warn(
      run,
      "SnapshotNotRestored",
      `The data stays as the release left it, because it could not be set aside: ${messageOf(error)}. The earlier data is in ${where}.`,
    );
  }
  const changes = await restore(run, before);
  await snapshots.forget(before.id);
  entry.result.warnings = entry.result.warnings.filter(({ reason }) => reason !== "DataRestored");
  if (changes === 0 && !isResumed) return snapshots.forget(aside);
  warn(
    run,
    "DataRestored",
    `The data is back as it was before. What the failed release left is in the snapshot ${aside}.`,
  );
}

/** A rollback goes back one version, so after an update only its own snapshot can be restored. */
export async function discardEarlierSnapshots({ entry, lineage, snapshots }: Run): Promise<void> {
  if (entry.request.restorePrevious) return;
  const replaced = entry.members.map(({ original }) => original.container.Id);
  const snapshotsOf = (isReplaced: boolean): (string | undefined)[] =>
    [...lineage.origins.values()]
      .filter(({ containerId }) => replaced.includes(containerId) === isReplaced)
      .map(({ previous }) => previous?.snapshot);
  for (const id of snapshotsOf(true)) if (id && !snapshotsOf(false).includes(id)) await snapshots.forget(id);
}
