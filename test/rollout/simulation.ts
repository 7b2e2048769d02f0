/**
 * A fleet in memory for the planner. It has no agent: each result is drawn from all that the protocol allows at that
 * point, whatever the container's state. It checks each new update against its own record of those results.
 */
import {
  type Container,
  type ContainerUpdate,
  type Host,
  hour,
  minute,
  parseDuration,
  type Rollout,
  type Settings,
  timestamp,
} from "../../src/api/index.js";
import {
  applyProbationReport,
  type EffectivePolicy,
  type Plan,
  type ProbationReport,
  type RolloutSnapshot,
} from "../../src/rollout/index.js";

export interface Setup {
  hosts: number;
  containersPerHost: number;
  /** Assigned to the containers in turn. */
  kinds: ("running" | "exited" | "pullOnly")[];
  mode: "auto" | "manual";
  /** Open from 02:00 to 06:00 UTC. */
  windowed: boolean;
  minAgeHours: number;
  /** Zero for a policy with no steps. */
  canaries: number;
  soakMinutes: number;
  maxUnavailable: number;
  maxFailures: number;
  onFailure: "Halt" | "Rollback";
}

export type SimulatedEvent =
  | { type: "plan" | "crash" | "catchUp" | "approve" | "pause" | "resume" }
  | {
      type:
        | "succeed"
        | "pass"
        | "anyResult"
        | "anyReport"
        | "revertEarly"
        | "disconnect"
        | "connect"
        | "anyState"
        | "wait";
      pick: number;
    };

const [oldDigest, newDigest] = ["sha256:old", "sha256:new"];
const begin = Date.UTC(2030, 0, 1, 12);
const isActive = ({ status }: ContainerUpdate) => status.phase === "Running";
const hostsOf = (updates: ContainerUpdate[]) => new Set(updates.map(({ spec }) => spec.host));

const containerKey = ({ spec }: ContainerUpdate) => `${spec.host}/${spec.container}`;
const warned = (reason: string) => ({ warnings: [{ reason, message: "" }] });

interface Result {
  status: ContainerUpdate["status"];
  /** Whether the container is left with the update's digest. */
  moved?: boolean;
  watched?: boolean;
  proves?: boolean;
  fails?: boolean;
}

const succeeded = { phase: "Succeeded" } as const;
const restoreFailed = { phase: "Failed", reason: "RestoreFailed" } as const;
const untouched: Result[] = [{ status: { phase: "Skipped" } }, { status: { phase: "Failed", reason: "PullFailed" } }];
/** The first of each is the usual one. */
const results: Record<ContainerUpdate["spec"]["action"], Result[]> = {
  Update: [
    { status: succeeded, moved: true, watched: true, proves: true },
    { status: succeeded, moved: true, proves: true },
    { status: { ...succeeded, ...warned("NotVerified") }, moved: true },
    { status: { ...succeeded, ...warned("AlreadyUnhealthy") }, moved: true, watched: true },
    { status: { phase: "RolledBack" }, fails: true },
    { status: restoreFailed, fails: true },
    { status: restoreFailed, moved: true, fails: true },
    ...untouched,
  ],
  Pull: [{ status: succeeded }, ...untouched],
  Rollback: [{ status: succeeded, moved: true }, { status: { phase: "RolledBack" } }, ...untouched],
};

/** What may follow each report of a probation. `reverted` is the inventory running ahead of the reports. */
const successors: Record<string, ProbationReport["outcome"][]> = {
  watching: ["passed", "inconclusive", "rolling-back"],
  reverted: ["rolling-back"],
  "rolling-back": ["rollback", "failed"],
  failed: ["rollback"],
};

export class Simulation {
  now = begin;
  readonly violations: string[] = [];
  readonly updates: ContainerUpdate[] = [];
  readonly containers: Container[] = [];
  /** The result of each update that has one, and the last report of its probation. */
  readonly outcomes = new Map<ContainerUpdate, Result & { lastReport?: string; time: number }>();
  readonly pullOnly = new Set<Container>();
  readonly offline = new Set<string>();
  readonly rollout = {
    metadata: { name: "r", creationTimestamp: timestamp(begin) },
    spec: { policy: "p", image: "app:2", digest: newDigest },
    status: { phase: "Waiting" },
  } as Rollout;

  constructor(
    readonly setup: Setup,
    readonly planner: (snapshot: RolloutSnapshot) => Plan,
  ) {
    for (let host = 0; host < setup.hosts; host++) {
      for (let index = 0; index < setup.containersPerHost; index++) {
        const container = {
          metadata: { name: `h${host}.c${index}` },
          spec: { host: `h${host}`, name: `c${index}` },
        } as Container;
        const kind = setup.kinds[this.containers.length % setup.kinds.length];
        this.containers.push(container);
        if (kind === "pullOnly") this.pullOnly.add(container);
        container.status = {
          image: "app:1",
          digest: oldDigest,
          state: kind === "exited" ? kind : "running",
          update: { state: "Unknown" },
        };
      }
    }
    this.catchUp();
  }

  /** As the gateway stores it: what was decided about the container no longer holds. */
  show({ status }: Container, digest: string) {
    if (status.digest === digest) return;
    status.previous = { image: status.image, digest: status.digest };
    Object.assign(status, { image: digest === oldDigest ? "app:1" : "app:2", digest });
    status.update = { state: "Unknown", reason: "Checking", rollout: status.update.rollout };
  }

  /** The container controller looks again. */
  catchUp() {
    const available = {
      state: "Available",
      image: "app:2",
      digest: newDigest,
      firstSeen: timestamp(begin),
      rollout: "r",
    } as const;
    for (const { status } of this.containers)
      status.update = status.digest === oldDigest ? available : { state: "UpToDate" };
  }

  snapshot(): RolloutSnapshot {
    const { mode, windowed, minAgeHours, canaries, soakMinutes, maxUnavailable, maxFailures, onFailure } = this.setup;
    const policy = {
      name: "p",
      mode,
      minAge: minAgeHours * hour,
      windows: windowed ? ["02:00-06:00"] : [],
      timeZone: "UTC",
    } as EffectivePolicy;
    const targets = this.containers.map((container) => {
      const { host: name, name: own } = container.spec;
      const status = this.offline.has(name) ? "False" : "True";
      const conditions = ["Connected", "Ready"].map((type) => ({ type, status, message: "" }));
      const host = {
        metadata: { name },
        spec: { state: "Active" },
        status: { features: ["rollback", "probation"], conditions },
      } as Host;
      return {
        container,
        host,
        settings: {} as Settings["spec"],
        policy: { ...policy, pullOnly: this.pullOnly.has(container) },
        history: this.updates.filter(({ spec }) => spec.host === name && spec.container === own),
      };
    });
    const steps = canaries > 0 ? [{ hosts: canaries, soak: `${soakMinutes}m` }] : undefined;
    const strategy = { steps, maxUnavailable, maxFailures, onFailure };
    return structuredClone({
      rollout: this.rollout,
      strategy,
      targets,
      updates: this.updates,
      hasSuccessor: false,
      now: this.now,
    });
  }

  where(test: (entry: Result & { lastReport?: string; time: number }) => unknown) {
    return [...this.outcomes].flatMap(([update, entry]) => (test(entry) ? [update] : []));
  }

  get failed() {
    return new Set(this.where(({ fails }) => fails).map(containerKey));
  }

  get watched() {
    return this.where(
      ({ lastReport }) => lastReport === "watching" || lastReport === "reverted" || lastReport === "rolling-back",
    );
  }

  checkRules(update: ContainerUpdate) {
    const { spec } = update;
    const { setup, now } = this;
    const forbid = (rule: string, broken: boolean) => broken && this.violations.push(rule);
    const active = this.updates.filter(isActive);
    forbid("budget", hostsOf(active).add(spec.host).size > setup.maxUnavailable);
    forbid("one at a time on a host", hostsOf(active).has(spec.host));
    forbid("pause", this.rollout.status.pause !== undefined);
    forbid("offline host", this.offline.has(spec.host));
    forbid(
      "during a rollback",
      this.where(({ lastReport }) => lastReport === "reverted" || lastReport === "rolling-back")
        .map(containerKey)
        .includes(containerKey(update)),
    );
    if (spec.action === "Rollback") return;
    const hourOfDay = new Date(now).getUTCHours();
    forbid("approval", setup.mode === "manual" && this.rollout.status.decision?.verdict !== "Approved");
    forbid("window", setup.windowed && (hourOfDay < 2 || hourOfDay >= 6));
    forbid("minimum age", now < begin + setup.minAgeHours * hour);
    forbid("failures", this.failed.size > setup.maxFailures);
    forbid(
      "twice",
      this.where(({ status, fails }) => fails || status.phase === "Succeeded")
        .map(containerKey)
        .includes(containerKey(update)),
    );
    if (spec.action === "Pull") return;

    const soak = setup.canaries > 0 ? setup.soakMinutes * minute : 0;
    const passed = ({ proves, watched, lastReport }: Result & { lastReport?: string }) =>
      proves && (!watched || lastReport === "passed");
    const soaked = hostsOf(this.where((entry) => passed(entry) && entry.time + soak <= now));
    if (soaked.size >= Math.max(setup.canaries, 1)) return;
    const trying = [
      update,
      ...active.filter((each) => each.spec.action === "Update"),
      ...this.watched,
      ...this.where(passed),
    ];
    if (setup.canaries === 0) forbid("one canary", trying.length > 1);
    else forbid("step", hostsOf(trying).size > setup.canaries);
    forbid("soak", soaked.size < Math.min(setup.canaries, setup.hosts) && parseDuration(spec.soak ?? "0") < soak);
  }

  containerOf({ spec }: ContainerUpdate) {
    return this.containers.find(
      (container) => container.spec.host === spec.host && container.spec.name === spec.container,
    ) as Container;
  }

  /** With `crash`, the controller dies after its first write, and the status is never stored. */
  plan(crash = false) {
    const { start, status, requeueAt } = this.planner(this.snapshot());
    for (const { metadata, spec } of crash ? start.slice(0, 1) : start) {
      const update = {
        metadata: { ...metadata, creationTimestamp: timestamp(this.now) },
        spec,
        status: { phase: "Running" },
      } as ContainerUpdate;
      this.checkRules(update);
      this.updates.push(update);
    }
    if (status.phase === "Succeeded" && this.watched.length > 0) this.violations.push("succeeded on probation");
    if (status.phase === "Succeeded" && this.failed.size > this.setup.maxFailures)
      this.violations.push("succeeded in failing");
    if (status.failed !== this.failed.size) this.violations.push("miscounted");
    if (!crash) Object.assign(this.rollout.status, status);
    return requeueAt;
  }

  finish(update: ContainerUpdate | undefined, pick: number) {
    if (!update || this.offline.has(update.spec.host)) return;
    const possible = results[update.spec.action];
    const result = possible[pick % possible.length];
    const time = ++this.now;
    if (result.moved) this.show(this.containerOf(update), update.spec.digest);
    const probation = { phase: "Running", until: timestamp(time + 5 * minute), watchedBy: "Agent" } as const;
    update.status = {
      ...result.status,
      finishedAt: timestamp(time),
      probation: result.watched ? probation : undefined,
    };
    this.outcomes.set(update, { ...result, time, lastReport: result.watched ? "watching" : undefined });
  }

  report(update: ContainerUpdate | undefined, pick: number) {
    const entry = this.outcomes.get(update);
    if (!entry || this.offline.has(update.spec.host)) return;
    const possible = successors[entry.lastReport];
    const outcome = possible[pick % possible.length];
    if (outcome === "rollback") this.show(this.containerOf(update), oldDigest);
    Object.assign(entry, { lastReport: outcome, fails: outcome !== "passed" && outcome !== "inconclusive" });
    Object.assign(update.status, applyProbationReport(update, { outcome }, ++this.now));
  }

  revertEarly(update: ContainerUpdate | undefined) {
    if (!update) return;
    this.outcomes.get(update).lastReport = "reverted";
    this.show(this.containerOf(update), oldDigest);
  }

  apply(event: SimulatedEvent) {
    const { status } = this.rollout;
    const request = { by: "admin", time: timestamp(this.now) };
    const pick = "pick" in event ? event.pick : 0;
    const among = <T>(items: T[]): T | undefined => items[pick % items.length];
    const watching = among(this.where(({ lastReport }) => lastReport === "watching"));
    const states = ["running", "exited", "restarting"];
    const effects = {
      plan: () => this.plan(),
      crash: () => this.plan(true),
      approve: () => Object.assign(status, { decision: { verdict: "Approved", ...request } }),
      pause: () => Object.assign(status, { pause: request }),
      resume: () => Object.assign(status, { pause: undefined }),
      succeed: () => this.finish(among(this.updates.filter(isActive)), 0),
      pass: () => this.report(watching, 0),
      anyResult: () => this.finish(this.updates.find(isActive), pick),
      anyReport: () =>
        this.report(among(this.where(({ lastReport }) => lastReport in successors)), Math.floor(pick / 7)),
      revertEarly: () => this.revertEarly(watching),
      catchUp: () => this.catchUp(),
      disconnect: () => this.offline.add(`h${pick % this.setup.hosts}`),
      connect: () => this.offline.delete(among([...this.offline]) ?? ""),
      anyState: () =>
        Object.assign(among(this.containers).status, { state: states[Math.floor(pick / 17) % states.length] }),
      wait: () => Object.assign(this, { now: this.now + pick * minute }),
    };
    effects[event.type]();
  }

  /** Opens every gate that it can, and goes on until the planner has nothing more to do. */
  settle() {
    this.offline.clear();
    this.apply({ type: "approve" });
    this.apply({ type: "resume" });
    for (let round = 0; round < 500; round++) {
      this.catchUp();
      const requeueAt = this.plan();
      const [active, { watched }] = [this.updates.filter(isActive), this];
      for (const update of watched) this.report(update, 0);
      for (const update of active) this.finish(update, 0);
      if (active.length + watched.length > 0) continue;
      if (requeueAt === undefined) return;
      this.now = Math.max(requeueAt, this.now);
    }
    this.violations.push("never settles");
  }

  /** The containers that were neither given the release nor failed on it. */
  get forgotten() {
    const served = new Set(this.where(({ status, fails }) => fails || status.phase === "Succeeded").map(containerKey));
    return this.containers.filter(({ spec }) => !served.has(`${spec.host}/${spec.name}`));
  }

  /** The containers that have the release, though no rollback of theirs has failed. */
  get notUndone() {
    const excused = new Set(
      this.where(({ status, fails }) => fails || status.phase === "RolledBack").map(containerKey),
    );
    return this.containers.filter(
      ({ spec, status }) => status.digest === newDigest && !excused.has(`${spec.host}/${spec.name}`),
    );
  }
}
