/** The step "verifying": reaches the verdict on the replacements. */
import { isIPv6, SocketAddress } from "node:net";
import { formatDuration, sleep } from "../../../../api/index.js";
import { DockerUnavailableError, type Inspection } from "../../../docker/index.js";
import { isSettled, Monitor, type Observation, startTimesOf, stopSettleTime, Timer } from "../../../health/index.js";
import {
  buildCriteria,
  gracePeriodOf,
  healthTimeoutOf,
  type Member,
  nameOf,
  type Step,
  selectBaseline,
  UpdateError,
  warn,
  wasHealthy,
} from "../../../update/index.js";
import { type Run, recordStopCode } from "../run.js";
import { keepOriginalStopped, startReplacement } from "./swap.js";

export const pollInterval = 200;

const normalizeAddress = (address: string): string =>
  isIPv6(address) ? new SocketAddress({ address, family: "ipv6" }).address : address;

function findLostAddress({ NetworkSettings }: Inspection, member: Member): string | undefined {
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
  readonly #monitors = new Map<Member, Monitor>();
  readonly #outages: number;

  constructor(private readonly run: Run) {
    this.#outages = run.docker.transport.outages;
  }

  add(member: Member): void {
    const { run } = this;
    const { request, members, fallback } = run.entry;
    const group = members.flatMap(({ replacementId }) => replacementId ?? []);
    const criteria = buildCriteria(request, selectBaseline(run, member), member === members[0], group);
    this.#monitors.set(member, new Monitor(run, member.replacementId ?? "", { ...criteria, ignoreHealth: fallback }));
  }

  async #observe(member: Member, thorough = false): Promise<Present> {
    const { run } = this;
    run.signal.throwIfAborted();
    await keepOriginalStopped(run, member);
    const observation = await this.#monitors.get(member)?.observe(thorough);
    const name = nameOf(member);
    if (!observation || observation.state === "removed") {
      member.removed = observation?.byUser;
      throw new UpdateError("failed", "ReplacementRemoved", `Something else removed the replacement of ${name}.`);
    }
    const { state, container } = observation;
    if (state === "failed") {
      const { blamed, reason, message } = observation;
      throw new UpdateError(blamed ? "rollback" : "failed", reason, `The replacement of ${name} ${message}`, container);
    }
    if (state === "stopped" && run.docker.transport.outages !== this.#outages) {
      throw new DockerUnavailableError(`Docker may have restarted under the replacement of ${name}.`);
    }
    const lost = state === "ready" && findLostAddress(container, member);
    if (lost) throw new UpdateError("rollback", "AddressLost", `The replacement of ${name} did not get ${lost}.`);
    return observation;
  }

  /** Its ports are not waited for, since a dependant that shares its network may be the one to open them. */
  async waitUntilHealthy(member: Member): Promise<void> {
    for (; ; await sleep(this.run.clock, pollInterval, this.run.signal)) {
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
  async waitForGracePeriod(): Promise<Map<Member, Present>> {
    const { clock, signal, entry } = this.run;
    const timer = new Timer(clock, gracePeriodOf(entry.request));
    const startedAt = clock.now();
    for (let lastUp = startedAt; ; await sleep(clock, pollInterval, signal)) {
      const { expired } = timer;
      const observations = new Map<Member, Present>();
      for (const member of this.#monitors.keys()) observations.set(member, await this.#observe(member, expired));
      const [first] = observations.values();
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
  async warnOfUnchecked(member: Member, { container }: Present): Promise<void> {
    const { run } = this;
    const monitor = this.#monitors.get(member);
    const name = nameOf(member);
    const { ports } = selectBaseline(run, member);
    if (!run.entry.request.ignorePorts && (!ports || monitor?.portsUnchecked)) {
      const remedy = "Run the agent on the engine's machine or in a container of it, or give it a health check.";
      warn(run, "PortsNotChecked", `The agent cannot see which ports ${name} listens on. ${remedy}`);
    }
    const failing = (await monitor?.inheritedFailures(container)) ?? [];
    if (failing.length === 0) return;
    const message = `${name} does not pass its ${failing.join(" or its ")}. Nor did it before, so the release is not blamed. Find out why.`;
    warn(run, "AlreadyUnhealthy", message);
  }
}

/** Starts each dependant once what it needs is healthy, then watches them all through the grace period. */
export async function verify(run: Run): Promise<Step> {
  const { entry, docker } = run;
  const { members, startFirst } = entry;
  const verdict = new Verdict(run);
  const started = members.filter(({ running }) => running);
  for (const member of started) {
    if (member !== members[0]) await startReplacement(run, member);
    await recordStopCode(run, member);
    if (member !== members[0] && !wasHealthy(selectBaseline(run, member))) continue;
    verdict.add(member);
    if (member !== started.at(-1)) await verdict.waitUntilHealthy(member);
  }
  if (!members[0]?.running) warn(run, "NotVerified", "It was stopped and stays so. The new image has not been tried.");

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
