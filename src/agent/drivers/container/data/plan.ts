/** Which data a snapshot holds, and which containers have to stop for it. */
import { posix } from "node:path";
import { findDependencies, type Inspection, ignoreRefusal, stackOf } from "../../../docker/index.js";
import { HostFilesError, isSystemPath, type Tree } from "../../../host-files/index.js";
import { type Entry, UpdateError, warn } from "../../../update/index.js";
import { whyUnstoppable } from "../restarts.js";
import { isRunning, type Original, type Run, skip } from "../run.js";

export type SnapshotPlan = NonNullable<Entry["snapshot"]> & {
  /** The containers to stop besides those that are replaced. */
  stopped: Inspection[];
};

const contains = (outer: string, inner: string): boolean => `${inner}/`.startsWith(`${outer}/`);
const holds = ({ path, exclude }: Tree, other: string): boolean =>
  contains(path, other) && !exclude.some((part) => contains(`${path}/${part}`, other));

const excludeRemedy = "add its path in the container to data.exclude";

interface WritableMount {
  /** On the engine's machine. */
  path: string;
  name: string;
  destination: string;
  /** It is mounted there only while a container uses it. */
  isRemote: boolean;
}

async function listWritableMounts({ docker, dialect }: Run, container: Inspection): Promise<WritableMount[]> {
  const { subpathAt } = dialect.listRequirements(container);
  const mounts: WritableMount[] = [];
  for (const { Type, Name, Source, Destination, RW } of container.Mounts) {
    if (!RW || (Type !== "volume" && Type !== "bind")) continue;
    const volume = Type === "volume" ? await docker.inspectVolume(Name).catch(ignoreRefusal) : undefined;
    const { device, type, o = "" } = volume?.Options ?? {};
    const isBind = /(^|,)r?bind(,|$)/.test(o);
    const path = posix.resolve(
      (isBind && device) || volume?.Mountpoint || Source || "/",
      (volume && subpathAt(Destination)) || "",
    );
    const isRemote = volume !== undefined && (volume.Driver !== "local" || (device !== undefined && !isBind));
    if (type !== "tmpfs" && !isSystemPath(path) && !path.endsWith(".sock"))
      mounts.push({ path, name: Name, destination: Destination, isRemote });
  }
  return mounts;
}

/** A mount that is excluded whole has "" among its exclusions. */
async function listTrees(run: Run, container: Inspection): Promise<Tree[]> {
  const excluded = (run.entry.request.data?.exclude ?? []).map((path) => path.replace(/(?<=.)\/+$/, ""));
  return (await listWritableMounts(run, container)).flatMap(({ path, name, destination, isRemote }) => {
    if (excluded.some((each) => each === name || contains(each, destination))) return { path, exclude: [""] };
    if (isRemote)
      throw skip(
        "SnapshotUnavailable",
        `The volume ${name} of ${container.Name} is not a folder of this host, so it cannot be copied. To update without it, ${excludeRemedy}.`,
      );
    return {
      path,
      exclude: excluded.filter((each) => contains(destination, each)).map((each) => posix.relative(destination, each)),
    };
  });
}

/** Each file is in one of the results. What any container excludes is left out. */
function mergeTrees(trees: Tree[]): Tree[] {
  const excluded = [...new Set(trees.flatMap(({ path, exclude }) => exclude.map((part) => posix.join(path, part))))];
  const merged: Tree[] = [];
  for (const { path } of trees.toSorted((a, b) => a.path.length - b.path.length)) {
    if (excluded.includes(path) || merged.some((tree) => holds(tree, path))) continue;
    merged.push({
      path,
      exclude: excluded.filter((each) => contains(path, each)).map((each) => posix.relative(path, each)),
    });
  }
  return merged;
}

/** The replaced containers, those that the server names, and all in their stacks that they depend on, such as a database. */
function findDataOwners({ inventory, entry }: Run, replaced: readonly Inspection[]): Inspection[] {
  const all = inventory.containers;
  const names = [...replaced.map(({ Name }) => Name), ...(entry.request.data?.containers ?? [])];
  const owners = new Set(all.filter(({ Name }) => names.includes(Name)));
  for (const owner of owners) {
    for (const { container } of findDependencies(owner, all))
      if (stackOf(owner) !== undefined && stackOf(container) === stackOf(owner)) owners.add(container);
  }
  return [...owners];
}

/** All that write to the trees, and the rest of their stacks that depends on those. Throws for a writer outside. */
async function findStopped(run: Run, replaced: readonly Inspection[], trees: Tree[]): Promise<Inspection[]> {
  const all = run.inventory.containers;
  const stacks = replaced.flatMap((container) => stackOf(container) ?? []);
  const isInStack = (container: Inspection): boolean => stacks.includes(stackOf(container) ?? "");
  const others = all.filter(
    (container) => isRunning(run, container) && !replaced.some(({ Id }) => Id === container.Id),
  );
  const stopped = new Set<Inspection>();
  for (const other of others) {
    const mounts = await listWritableMounts(run, other);
    const shared = mounts.find(({ path }) => trees.some((tree) => holds(tree, path) || contains(path, tree.path)));
    if (!shared) continue;
    if (!isInStack(other) || (await whyUnstoppable(run, other))) {
      const what = shared.name ? `the volume ${shared.name}` : shared.path;
      throw skip(
        "DataShared",
        `${other.Name} also writes to ${what} and would not stop with the stack, so a restore would undo its work. Stop it, mount that read-only there, or ${excludeRemedy}.`,
      );
    }
    stopped.add(other);
  }
  // Their writes go to a database that a restore would take back.
  for (const owner of stopped) {
    for (const other of others.filter(isInStack)) {
      const isClient = findDependencies(other, all).some(({ container }) => container === owner);
      if (isClient && !(await whyUnstoppable(run, other))) stopped.add(other);
    }
  }
  return [...stopped];
}

async function planFor(run: Run, group: readonly Original[], trees: Tree[]): Promise<SnapshotPlan> {
  const replaced = group.map(({ container }) => container);
  try {
    if (replaced[0]) await run.hostFiles.checkAccess(replaced[0]);
  } catch (error) {
    throw error instanceof HostFilesError
      ? skip("SnapshotUnavailable", `The data cannot be copied, because ${error.message}.`)
      : error;
  }
  return { trees, stopped: await findStopped(run, replaced, trees) };
}

async function planRestore(run: Run, group: readonly Original[], restore: string): Promise<SnapshotPlan> {
  const { entry, lineage, snapshots } = run;
  const primary = group.find(({ container }) => container.Name === entry.request.containerName);
  const earlier = snapshots.all.get(lineage.origins.get(primary?.container.Id ?? "")?.previous?.snapshot ?? "");
  if (!earlier?.complete)
    throw skip(
      "NoSnapshot",
      "There is no snapshot from before its update: none was taken, or it has expired or been deleted.",
    );
  return { ...(await planFor(run, group, earlier.trees)), restores: earlier.id, deferred: restore === "OnFailure" };
}

/** Undefined if the update leaves the data alone. Throws if it must not, and cannot do otherwise. */
export async function planSnapshot(run: Run, group: readonly Original[]): Promise<SnapshotPlan | undefined> {
  const { data, restorePrevious } = run.entry.request;
  if (!data || (restorePrevious && !["OnFailure", "Always", "Required"].includes(data.restore))) return undefined;
  if (restorePrevious) {
    return planRestore(run, group, data.restore).catch((error: unknown) => {
      if (data.restore === "Required" || !(error instanceof UpdateError)) throw error;
      return void warn(run, "DataNotRestored", error.message);
    });
  }
  const owners = findDataOwners(
    run,
    group.map(({ container }) => container),
  );
  const trees = mergeTrees((await Promise.all(owners.map((owner) => listTrees(run, owner)))).flat());
  return trees.length > 0 ? planFor(run, group, trees) : undefined;
}
