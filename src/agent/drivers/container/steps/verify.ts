/** The step "verifying": reaches the verdict on the replacements. */
import { isIPv6, SocketAddress } from "node:net";
import { formatDuration, sleep } from "../../../../api/index.js";
import { DockerUnavailableError, type Inspection } from "../../../docker/index.js";
import { isSettled, Monitor, type Observation, startTimesOf, stopSettleTime, Timer } from "../../../health/index.js";
import {
  buildCriteria,
  gracePeriodOf,
  healthTimeoutOf,
  nameOf,
  type Participant,
  primaryOf,
  requestFor,
  type Step,
  selectBaseline,
  UpdateError,
  warn,
  wasHealthy,
} from "../../../update/index.js";
import { hasCompleted, waitForJob } from "../jobs.js";
import { listAwaited, startOrder } from "../restarts.js";
import { failOnRefusal, type Run, recordStopCode, runningIdOf } from "../run.js";
import { keepOriginalStopped, startAgain, startReplacement } from "./swap.js";

export const pollInterval = 200;

const normalizeAddress = (address: string): string =>
  isIPv6(address) ? new SocketAddress({ address, family: "ipv6" }).address : address;

function findLostAddress({ NetworkSettings }: Inspection, member: Participant): string | undefined {
  const { Networks } = (member.model ?? member.original).container.NetworkSettings;
  return Object.entries(Networks)
    .flatMap(([network, { IPAMConfig }]) => {
      const { IPAddress = "", GlobalIPv6Address = "" } = NetworkSettings.Networks[network] ?? {};
      const actual = [IPAddress, GlobalIPv6Address].map(normalizeAddress);
      return [IPAMConfig?.IPv4Address, IPAMConfig?.IPv6Address].filter(
        (ip) => ip && !actual.includes(normalizeAddress(ip)),
      );
    })
    .at(0);
}

type Present = Exclude<Observation, { state: "failed" | "removed" }>;

/** Watches replacements, and throws UpdateError as soon as one fails. */
class Verdict {
  readonly #monitors = new Map<Participant, Monitor>();
  readonly #outages: number;

  constructor(private readonly run: Run) {
    this.#outages = run.docker.transport.outages;
  }

  add(member: Participant): void {
    const { run } = this;
    const { request, fallback } = run.entry;
    const group = startOrder(run.entry).map(runningIdOf);
    const criteria = buildCriteria(request, selectBaseline(run, member), nameOf(member), group);
    this.#monitors.set(member, new Monitor(run, runningIdOf(member), { ...criteria, ignoreHealth: fallback }));
  }

  async #observe(member: Participant, thorough = false): Promise<Present> {
    const { run } = this;
    run.signal.throwIfAborted();
    const replaced = run.entry.members.find((each) => each === member);
    if (replaced) await keepOriginalStopped(run, replaced);
    const observation = await this.#monitors.get(member)?.observe(thorough);
    const name = replaced ? `the replacement of ${nameOf(member)}` : nameOf(member);
    const subject = replaced ? `The replacement of ${nameOf(member)}` : `After its restart, ${name}`;
    if (!observation || observation.state === "removed") {
      member.removed = observation?.byUser;
      throw new UpdateError("failed", "ReplacementRemoved", `Something else removed ${name}.`);
    }
    const { state, container } = observation;
    if (state === "failed") {
      const { blamed, reason, message } = observation;
      throw new UpdateError(blamed ? "rollback" : "failed", reason, `${subject} ${message}`, container);
    }
    if (state === "stopped" && run.docker.transport.outages !== this.#outages) {
      throw new DockerUnavailableError(`Docker may have restarted under ${name}.`);
    }
    const lost = state === "ready" && findLostAddress(container, member);
    if (lost) throw new UpdateError("rollback", "AddressLost", `${subject} did not get ${lost}.`);
    return observation;
  }

  /** Its ports are not waited for, since a dependant that shares its network may be the one to open them. */
  async waitUntilHealthy(member: Participant): Promise<void> {
    for (; this.#monitors.has(member); await sleep(this.run.clock, pollInterval, this.run.signal)) {
      const observation = await this.#observe(member);
      if (observation.state === "starting" ? observation.healthy : observation.state !== "waiting") return;
    }
  }

  /** Where the container is an agent's, it is ready only once it has reached its server. A rollback does not wait for that. */
  async #hasConnected({ container }: Present, startedAt: number): Promise<boolean> {
    const { hasConnected, clock, entry } = this.run;
    if (entry.request.restorePrevious || (await hasConnected?.(container.Id)) !== false) return true;
    const timeout = healthTimeoutOf(entry.request);
    if (clock.now() - startedAt < timeout) return false;
    const message = `The new agent did not connect to the server within ${formatDuration(timeout)}.`;
    throw new UpdateError("rollback", "NotConnected", message, container);
  }

  /**
   * Resolves with the last observations, once all were healthy for the grace period or a user has stopped the primary.
   */
  async waitForGracePeriod(): Promise<Map<Participant, Present>> {
    const { clock, signal, entry } = this.run;
    const timer = new Timer(clock, gracePeriodOf(entry.request));
    const startedAt = clock.now();
    for (let lastUp = startedAt; ; await sleep(clock, pollInterval, signal)) {
      const { expired } = timer;
      const observations = new Map<Participant, Present>();
      for (const member of this.#monitors.keys()) observations.set(member, await this.#observe(member, expired));
      const [first] = [...observations]
        .filter(([each]) => each === primaryOf(entry))
        .concat([...observations])
        .map(([, seen]) => seen);
      if (!first) return observations;
      if (first.state === "stopped") {
        if (clock.now() - lastUp >= stopSettleTime) return observations;
        continue;
      }
      lastUp = clock.now();
      if (![...observations.values()].every(isSettled) || !(await this.#hasConnected(first, startedAt))) continue;
      timer.ready(startTimesOf([...observations.values()]));
      if (expired && timer.expired) return observations;
    }
  }

  /** Warns of what the verdict could not check. */
  async warnOfUnchecked(member: Participant, { container }: Present): Promise<void> {
    const { run } = this;
    const monitor = this.#monitors.get(member);
    const name = nameOf(member);
    const { ports } = selectBaseline(run, member);
    if (
      member.replacementId &&
      !(requestFor(run.entry.request, name) ?? run.entry.request).ignorePorts &&
      (!ports || monitor?.portsUnchecked)
    ) {
      const remedy = "Run the agent on the engine's machine or in a container of it, or give it a health check.";
      warn(run, "PortsNotChecked", `The agent cannot see which ports ${name} listens on. ${remedy}`);
    }
    const failing = (await monitor?.inheritedFailures(container)) ?? [];
    if (failing.length === 0) return;
    const message = `${name} does not pass its ${failing.join(" or its ")}. Nor did it before, so the release is not blamed. Find out why.`;
    warn(run, "AlreadyUnhealthy", message);
  }
}

async function start(run: Run, each: Participant): Promise<void> {
  if (each.job && (await hasCompleted(run, each))) return;
  const member = run.entry.members.find((other) => other === each);
  if (member) return startReplacement(run, member);
  await recordStopCode(run, each);
  await startAgain(run, each).catch(failOnRefusal("failed", "EngineRefused", `${nameOf(each)} could not start again`));
}

/** Starts each container once those that it waits for are healthy or have completed, and returns their verdict. */
async function startInOrder(run: Run): Promise<Verdict> {
  const { request } = run.entry;
  const { outages } = run.docker.transport;
  const verdict = new Verdict(run);
  const order = startOrder(run.entry).filter(({ running, job }) => running || job);
  const isRequested = (each: Participant): boolean => requestFor(request, nameOf(each)) !== undefined;
  for (const [index, each] of order.entries()) {
    for (const [other] of listAwaited(each, order.slice(0, index)))
      await (other.job ? waitForJob(run, other, outages) : verdict.waitUntilHealthy(other));
    // The switch has started it, and it may have failed since.
    if (each !== primaryOf(run.entry) || each !== startOrder(run.entry)[0] || each.job) await start(run, each);
    await recordStopCode(run, each);
    if (!each.job && (isRequested(each) || wasHealthy(selectBaseline(run, each)))) verdict.add(each);
  }
  for (const job of order.filter((each) => each.job)) await waitForJob(run, job, outages);
  if (!order.some(isRequested))
    warn(run, "NotVerified", "It was stopped and stays so. The new image has not been tried.");
  return verdict;
}

/** Starts the containers in order, then watches them all through the grace period. */
export async function verify(run: Run): Promise<Step> {
  const { entry, docker } = run;
  const { startFirst } = entry;
  const verdict = await startInOrder(run);
  for (const [member, observation] of await verdict.waitForGracePeriod()) {
    const { state, container } = observation;
    member.verdict = { run: state === "ready" ? container.State.StartedAt : "", completed: state === "completed" };
    if (state === "ready") await verdict.warnOfUnchecked(member, observation);
    // So that nothing starts it again after an interruption.
    if (!container.State.Running && !startFirst) member.running = false;
    if (state !== "stopped") continue;
    const message = `A user stopped or paused ${nameOf(member)} before the new image had proved itself.`;
    if (startFirst) {
      member.running = (await docker.inspect(member.original.container.Id))?.State.Running ?? false;
      throw new UpdateError("skipped", "Stopped", message);
    }
    warn(run, "NotVerified", message);
  }
  return startFirst ? "handing-over" : "retiring";
}
