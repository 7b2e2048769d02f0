/** A fleet in memory for the planner, with its own account of the rules, by which each attempt is judged as it is made. */
import {
  type Container,
  type ContainerUpdate,
  type Host,
  hour,
  minute,
  type Rollout,
  timestamp,
} from "../../src/api/index.js";
import type { EffectivePolicy, Plan, Situation } from "../../src/policy/index.js";

export interface Setup {
  hosts: number;
  containersPerHost: number;
  mode: "auto" | "manual";
  /** Open from 02:00 to 06:00 UTC. */
  windowed: boolean;
  minAgeHours: number;
  canaries: number;
  soakMinutes: number;
  maxUnavailable: number;
  maxFailures: number;
  onFailure: "Halt" | "Rollback";
}

export type Happening =
  | { type: "plan" | "crash" | "catchUp" | "approve" | "pause" | "resume" }
  | { type: "succeed" | "succeedUnseen" | "fail" | "disconnect" | "connect" | "sicken" | "wait"; pick: number };

const [oldDigest, newDigest] = ["sha256:old", "sha256:new"];
const begin = Date.UTC(2030, 0, 1, 12);
const isActive = ({ status }: ContainerUpdate) => status.phase === "Running";
const hostsOf = (attempts: ContainerUpdate[]) => new Set(attempts.map(({ spec }) => spec.host));

export class Simulation {
  now = begin;
  readonly violations: string[] = [];
  readonly attempts: ContainerUpdate[] = [];
  readonly containers: Container[] = [];
  readonly offline = new Set<string>();
  readonly rollout = {
    metadata: { name: "r", creationTimestamp: timestamp(begin) },
    spec: { policy: "p", image: "app:2", digest: newDigest },
    status: { phase: "Waiting" },
  } as Rollout;

  constructor(
    readonly setup: Setup,
    readonly planner: (situation: Situation) => Plan,
  ) {
    for (let host = 0; host < setup.hosts; host++) {
      for (let index = 0; index < setup.containersPerHost; index++) {
        const container = {
          metadata: { name: `h${host}.c${index}` },
          spec: { host: `h${host}`, name: `c${index}` },
        } as Container;
        this.containers.push(container);
        this.run(container, oldDigest);
      }
    }
  }

  run(container: Container, digest: string) {
    const offer = {
      state: "Available",
      image: "app:2",
      digest: newDigest,
      firstSeen: timestamp(begin),
      rollout: "r",
    } as const;
    container.status =
      digest === oldDigest
        ? { image: "app:1", digest, state: "running", update: offer }
        : {
            image: "app:2",
            digest,
            state: "running",
            update: { state: "UpToDate" },
            previous: { image: "app:1", digest: oldDigest },
          };
  }

  situation(): Situation {
    const { mode, windowed, minAgeHours, canaries, soakMinutes, maxUnavailable, maxFailures, onFailure } = this.setup;
    const policy = {
      name: "p",
      mode,
      minAge: minAgeHours * hour,
      windows: windowed ? ["02:00-06:00"] : [],
      timeZone: "UTC",
    } as EffectivePolicy;
    const subjects = this.containers.map((container) => {
      const { host: name, name: own } = container.spec;
      const status = this.offline.has(name) ? "False" : "True";
      const conditions = ["Connected", "Ready"].map((type) => ({ type, status, message: "" }));
      const host = {
        metadata: { name },
        spec: { state: "Active" },
        status: { features: ["rollback"], conditions },
      } as Host;
      return {
        container,
        host,
        policy,
        history: this.attempts.filter(({ spec }) => spec.host === name && spec.container === own),
      };
    });
    const strategy = { steps: [{ hosts: canaries, soak: `${soakMinutes}m` }], maxUnavailable, maxFailures, onFailure };
    return structuredClone({
      rollout: this.rollout,
      strategy,
      subjects,
      attempts: this.attempts,
      hasSuccessor: false,
      now: this.now,
    });
  }

  get failures() {
    return this.attempts.filter(
      ({ spec, status }) => (spec.action === "Update" && status.phase === "RolledBack") || spec.cause === "Unhealthy",
    ).length;
  }

  judge({ spec }: ContainerUpdate) {
    const { setup, now } = this;
    const forbid = (rule: string, broken: boolean) => broken && this.violations.push(rule);
    const active = this.attempts.filter(isActive);
    forbid("budget", hostsOf(active).add(spec.host).size > setup.maxUnavailable);
    forbid("one at a time on a host", hostsOf(active).has(spec.host));
    forbid("pause", this.rollout.status.pause !== undefined);
    forbid("offline host", this.offline.has(spec.host));
    if (spec.action !== "Update") return;
    const updates = this.attempts.filter((attempt) => attempt.spec.action === "Update");
    const hourOfDay = new Date(now).getUTCHours();
    forbid("approval", setup.mode === "manual" && this.rollout.status.decision?.verdict !== "Approved");
    forbid("window", setup.windowed && (hourOfDay < 2 || hourOfDay >= 6));
    forbid("minimum age", now < begin + setup.minAgeHours * hour);
    forbid("failures", this.failures > setup.maxFailures);
    forbid(
      "twice",
      updates.some((earlier) => earlier.spec.host === spec.host && earlier.spec.container === spec.container),
    );
    // A canary that went back gives up its place. The rest may follow only those that have soaked.
    const holding = hostsOf(
      updates.filter((attempt) => isActive(attempt) || this.containerOf(attempt).status.digest === newDigest),
    );
    const soaked = hostsOf(
      updates.filter(
        ({ status }) =>
          status.phase === "Succeeded" && Date.parse(status.finishedAt ?? "") + setup.soakMinutes * minute <= now,
      ),
    );
    forbid("step", holding.add(spec.host).size > setup.canaries && soaked.size < setup.canaries);
  }

  containerOf({ spec }: ContainerUpdate) {
    return this.containers.find(
      (container) => container.spec.host === spec.host && container.spec.name === spec.container,
    ) as Container;
  }

  /** With `crash`, the controller dies after its first write, and the status is never stored. */
  plan(crash = false) {
    const { start, status, wake } = this.planner(this.situation());
    for (const { metadata, spec } of crash ? start.slice(0, 1) : start) {
      const attempt = {
        metadata: { ...metadata, creationTimestamp: timestamp(this.now) },
        spec,
        status: { phase: "Running" },
      } as ContainerUpdate;
      this.judge(attempt);
      this.attempts.push(attempt);
    }
    if (!crash) Object.assign(this.rollout.status, status);
    return wake;
  }

  finish(attempt: ContainerUpdate | undefined, well: boolean) {
    if (!attempt || this.offline.has(attempt.spec.host)) return;
    this.now += 1;
    const succeeded = well || attempt.spec.action === "Rollback";
    attempt.status = { phase: succeeded ? "Succeeded" : "RolledBack", finishedAt: timestamp(this.now) };
    if (succeeded) this.run(this.containerOf(attempt), attempt.spec.digest);
  }

  /** As `finish`, but the container controller has yet to see that the container no longer wants the rollout. */
  finishUnseen(attempt: ContainerUpdate | undefined) {
    this.finish(attempt, true);
    if (attempt?.status.phase !== "Succeeded" || attempt.spec.action !== "Update") return;
    this.containerOf(attempt).status.update = { state: "Unknown", reason: "Checking", rollout: "r" };
  }

  catchUp() {
    for (const { status } of this.containers)
      if (status.update.state === "Unknown") status.update = { state: "UpToDate" };
  }

  happen(happening: Happening) {
    const { status } = this.rollout;
    const act = { by: "admin", time: timestamp(this.now) };
    const pick = "pick" in happening ? happening.pick : 0;
    const among = <T>(items: T[]): T | undefined => items[pick % items.length];
    const sick = among(this.containers.filter((container) => container.status.digest === newDigest));
    const effects = {
      plan: () => this.plan(),
      crash: () => this.plan(true),
      approve: () => Object.assign(status, { decision: { verdict: "Approved", ...act } }),
      pause: () => Object.assign(status, { pause: act }),
      resume: () => Object.assign(status, { pause: undefined }),
      succeed: () => this.finish(among(this.attempts.filter(isActive)), true),
      succeedUnseen: () => this.finishUnseen(among(this.attempts.filter(isActive))),
      catchUp: () => this.catchUp(),
      fail: () => this.finish(among(this.attempts.filter(isActive)), false),
      disconnect: () => this.offline.add(`h${pick % this.setup.hosts}`),
      connect: () => this.offline.delete(among([...this.offline]) ?? ""),
      sicken: () => sick && Object.assign(sick.status, { health: "unhealthy" }),
      wait: () => Object.assign(this, { now: this.now + pick * minute }),
    };
    effects[happening.type]();
  }

  /** Lifts every hindrance, and goes on until the planner has nothing more to do. */
  settle() {
    this.offline.clear();
    this.catchUp();
    this.happen({ type: "approve" });
    this.happen({ type: "resume" });
    for (let round = 0; round < 500; round++) {
      const wake = this.plan();
      const active = this.attempts.filter(isActive);
      for (const attempt of active) this.finish(attempt, true);
      if (active.length > 0) continue;
      if (wake === undefined) return;
      this.now = Math.max(wake, this.now);
    }
    this.violations.push("never settles");
  }

  get updated() {
    return this.containers.filter(({ status }) => status.digest === newDigest).length;
  }
}
