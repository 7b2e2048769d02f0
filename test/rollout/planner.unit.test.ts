import fc from "fast-check";
import { expect, test } from "vitest";
import { type Plan, planRollout, type RolloutSnapshot } from "../../src/rollout/index.js";
import { type Setup, type SimulatedEvent, Simulation } from "./simulation.js";

const upTo = (min: number, max: number) => fc.integer({ min, max });
const setups: fc.Arbitrary<Setup> = fc.record({
  hosts: upTo(1, 8),
  containersPerHost: upTo(1, 2),
  kinds: fc.array(fc.constantFrom("running", "running", "running", "exited", "pullOnly"), {
    minLength: 1,
    maxLength: 4,
  }),
  mode: fc.constantFrom("auto", "auto", "manual"),
  windowed: fc.constantFrom(false, false, true),
  minAgeHours: fc.constantFrom(0, 0, 5),
  canaries: fc.constantFrom(0, 0, 1, 2, 3),
  soakMinutes: fc.constantFrom(0, 30),
  maxUnavailable: fc.constantFrom(1, 2, 3, 8),
  maxFailures: upTo(0, 2),
  onFailure: fc.constantFrom("Halt", "Rollback"),
});
const weights = {
  plan: 12,
  succeed: 7,
  pass: 5,
  anyResult: 3,
  anyReport: 3,
  revertEarly: 1,
  catchUp: 3,
  wait: 5,
  crash: 2,
  connect: 2,
  resume: 2,
  approve: 1,
  pause: 1,
  disconnect: 1,
  anyState: 1,
};
const events = fc.array(
  fc.record({
    type: fc.constantFrom(...Object.entries(weights).flatMap(([type, weight]) => Array(weight).fill(type))),
    pick: upTo(0, 240),
  }),
  { minLength: 40, maxLength: 120, size: "max" },
) as fc.Arbitrary<SimulatedEvent[]>;

function simulate(setup: Setup, sequence: SimulatedEvent[], planner = planRollout) {
  const simulation = new Simulation(setup, planner);
  for (const event of sequence) simulation.apply(event);
  simulation.settle();
  return simulation;
}

test("through failures, disconnects and crashes no rule is broken, and no container is forgotten", () => {
  const endings = new Set<string>();
  const property = fc.property(setups, events, (setup, sequence) => {
    const { violations, failed, forgotten, notUndone, containers, rollout } = simulate(setup, sequence);
    const { phase, succeededAt } = rollout.status;
    endings.add(phase);
    expect(violations).toEqual([]);
    if (failed.size <= setup.maxFailures)
      expect([phase, forgotten]).toEqual([failed.size < containers.length ? "Succeeded" : "Halted", []]);
    else if (setup.onFailure === "Rollback" && !succeededAt) expect([phase, notUndone]).toEqual(["RolledBack", []]);
    else expect(phase).toBe("Halted");
  });
  fc.assert(property, { seed: 20_300_101, numRuns: 400 });
  expect([...endings].sort()).toEqual(["Halted", "RolledBack", "Succeeded"]);
});

const withPolicy = (fields: object) => (snapshot: RolloutSnapshot) => {
  for (const { policy } of snapshot.targets) Object.assign(policy, fields);
};
const withUpdates = (fields: object) => (snapshot: RolloutSnapshot) => {
  for (const { status } of snapshot.updates) Object.assign(status, fields);
};
const blindSpots: [string, (snapshot: RolloutSnapshot) => unknown][] = [
  ["budget", ({ strategy }) => Object.assign(strategy ?? {}, { maxUnavailable: 99 })],
  ["step", ({ strategy }) => Object.assign(strategy ?? {}, { steps: [{ hosts: "100%" }] })],
  ["failures", ({ strategy }) => Object.assign(strategy ?? {}, { maxFailures: 99 })],
  ["pause", ({ rollout }) => Object.assign(rollout.status, { pause: undefined })],
  ["one canary", ({ strategy }) => Object.assign(strategy ?? {}, { steps: strategy?.steps ?? [{ hosts: 1 }] })],
  ["one canary", withUpdates({ warnings: undefined })],
  ["succeeded on probation", withUpdates({ probation: undefined })],
  ["soak", ({ strategy }) => Object.assign(strategy?.steps?.[0] ?? {}, { soak: "0s" })],
  ["approval", withPolicy({ mode: "auto" })],
  ["window", withPolicy({ windows: [] })],
  ["minimum age", withPolicy({ minAge: 0 })],
];

test.each(blindSpots)("the simulation catches a planner that breaks the rule: %s", (rule, blind) => {
  const planner = (snapshot: RolloutSnapshot) => {
    blind(snapshot);
    return planRollout(snapshot);
  };
  const samples = fc.sample(fc.tuple(setups, events), { seed: 7, numRuns: 200 });
  expect(samples.some(([setup, sequence]) => simulate(setup, sequence, planner).violations.includes(rule))).toBe(true);
});

const plain: Setup = {
  hosts: 3,
  containersPerHost: 1,
  kinds: ["running"],
  mode: "auto",
  windowed: false,
  minAgeHours: 0,
  canaries: 0,
  soakMinutes: 0,
  maxUnavailable: 8,
  maxFailures: 0,
  onFailure: "Halt",
};
const started = ({ start }: Plan) => start.map(({ spec }) => `${spec.action} ${spec.host}`);

test("a running container is the canary, a pull goes beside it, and a stopped one waits", () => {
  const simulation = new Simulation(
    { ...plain, hosts: 4, kinds: ["pullOnly", "exited", "running", "running"] },
    planRollout,
  );
  expect(started(planRollout(simulation.snapshot()))).toEqual(["Update h2", "Pull h0"]);
});

test("a healthy container and a new agent are preferred for the canary", () => {
  const snapshot = new Simulation(plain, planRollout).snapshot();
  snapshot.targets[0].container.status.health = "unhealthy";
  snapshot.targets[1].host.status.features = ["rollback"];
  expect(started(planRollout(snapshot))).toEqual(["Update h2"]);
});

test("a rollout that ended before there was probation stays as it ended", () => {
  const simulation = new Simulation({ ...plain, canaries: 1, soakMinutes: 30 }, planRollout);
  simulation.settle();
  for (const { status } of simulation.updates) status.probation = undefined;
  Object.assign(simulation.updates[2].status, { phase: "Failed", reason: "RestoreFailed" });
  for (const { status } of simulation.containers) status.state = "exited";
  const { finishedAt } = simulation.rollout.status;
  const plan = planRollout(simulation.snapshot());
  expect(plan).toMatchObject({ start: [], status: { phase: "Succeeded", finishedAt: expect.any(String) } });
  expect(plan.status.finishedAt).toBe(finishedAt);
});

test("a soak that has no probation does not end over a container that is down", () => {
  const simulation = new Simulation({ ...plain, canaries: 1, soakMinutes: 30 }, planRollout);
  simulation.plan();
  simulation.finish(simulation.updates[0], 1);
  simulation.containers[0].status.state = "exited";
  simulation.now += 3_600_000;
  const snapshot = simulation.snapshot();
  expect(started(planRollout(snapshot))).toHaveLength(2);
  snapshot.targets[0].host.status.features = ["rollback"];
  expect(planRollout(snapshot)).toMatchObject({
    start: [],
    status: { phase: "Waiting", message: expect.stringContaining("h0/c0 exited") },
  });
});
