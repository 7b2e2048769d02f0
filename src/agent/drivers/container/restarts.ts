/** The containers that an update stops or starts without replacing them, and the order in which all of them start. */
import { findDependencies, type Inspection, sortByDependencies } from "../../docker/index.js";
import { type Entry, type Participant, warn } from "../../update/index.js";
import { checkStates } from "./group.js";
import { findStartProblem } from "./preflight.js";
import { isRunning, type Run, skip } from "./run.js";

/** Stopping one of these would delete it, cut the agent off, or have something else start it. */
const unstoppable = [
  "Self",
  "SocketProxy",
  "AutoRemove",
  "SwarmTask",
  "KubernetesPod",
  "SystemdUnit",
  "PodInfra",
  "Unreadable",
];

/** Why a container cannot be stopped and started again, if so. */
export async function whyUnstoppable({ inventory, docker }: Run, container: Inspection): Promise<string | undefined> {
  const refusal = inventory.findRefusal({ container, image: undefined }, await docker.daemon());
  return refusal && unstoppable.includes(refusal.reason) ? refusal.message : undefined;
}

/** Whether a running container waits for it to complete. A rollback runs no job, as that may not know the newer data. */
export function isJob(run: Run, job: Inspection): boolean {
  const { containers } = run.inventory;
  const waitsForIt = (other: Inspection): boolean =>
    findDependencies(other, containers).some(
      ({ container, condition }) => container.Id === job.Id && condition === "completed",
    );
  const waiting = containers.filter((other) => other.Id !== job.Id && waitsForIt(other));
  // One job can wait for another.
  const isNeeded = (other: Inspection): boolean =>
    isRunning(run, other) ||
    containers.some(
      (each) =>
        isRunning(run, each) && findDependencies(each, containers).some(({ container }) => container.Id === other.Id),
    );
  return !run.entry.request.restorePrevious && waiting.some(isNeeded);
}

/**
 * `stopped`, the running containers that ask to be restarted with any of the others, and the jobs that those which are
 * `replaced` wait for, which Compose too runs again at each `up`. Throws unless each could start again.
 */
export async function findRestarted(
  run: Run,
  replaced: readonly Inspection[],
  stopped: readonly Inspection[],
): Promise<Inspection[]> {
  const { containers } = run.inventory;
  const ids = new Set([...replaced, ...stopped].map(({ Id }) => Id));
  const found = [...stopped];
  const add = (container: Inspection): void => {
    if (!ids.has(container.Id)) found.push(container);
    ids.add(container.Id);
  };
  const wanting = containers.filter((other) => isRunning(run, other));
  for (const id of ids) {
    const isDown = wanting.some(({ Id }) => Id === id);
    for (const other of isDown ? wanting.filter(({ Id }) => !ids.has(Id)) : []) {
      if (!findDependencies(other, containers).some(({ container, restart }) => restart && container.Id === id))
        continue;
      const why = await whyUnstoppable(run, other);
      if (why) warn(run, "NotRestarted", `${other.Name} depends on it, and was not restarted. ${why}`);
      else add(other);
    }
  }
  const waiting = new Set(replaced.filter((container) => isRunning(run, container) || isJob(run, container)));
  for (const container of waiting) {
    for (const { container: job, condition } of findDependencies(container, containers)) {
      if (condition !== "completed" || !isJob(run, job)) continue;
      add(job);
      waiting.add(job);
    }
  }
  checkStates(run, found, []);
  for (const container of [...replaced, ...found]) {
    if (container.State.Running && isJob(run, container))
      throw skip("Busy", `The job ${container.Name} is still running. Wait for it to end.`);
  }
  for (const container of found) {
    const problem = await findStartProblem(run, container);
    if (problem) throw skip(problem.reason, problem.message);
  }
  return found;
}

/** All that an update starts or stops. With StartFirst, the others are restarted only once it has ended. */
export function startOrder({ members, restarted, startFirst }: Entry): Participant[] {
  const others = restarted.filter(({ job }) => job || !startFirst);
  return others.length === 0
    ? members
    : sortByDependencies<Participant>([...members, ...others], ({ original }) => original.container);
}

/** Those among `all` that one of them waits for, and what each has to reach. */
export function listAwaited(
  { original }: Participant,
  all: readonly Participant[],
): [Participant, "healthy" | "completed"][] {
  const containers = all.map((each) => each.original.container);
  return findDependencies(original.container, containers).flatMap(({ container, condition }) => {
    const other = all[containers.indexOf(container)];
    return other && condition !== "started" ? [[other, condition]] : [];
  });
}
