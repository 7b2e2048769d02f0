import { describe, expect, test } from "vitest";
import { hour, minute } from "../../src/api/index.js";
import { type Candidate, findBlockedReason } from "../../src/rollout/gates/index.js";
import {
  awaitsApproval,
  checkRollbackNow,
  checkUpdateNow,
  whyBlockedIfApproved,
  whyNotDispatch,
} from "../../src/rollout/index.js";
import { containerUpdate, noon, openCandidate } from "./candidates.js";

const byAdmin = { by: "admin", time: noon };

const changes = {
  paused: ({ rollout }) => Object.assign(rollout.status, { pause: byAdmin }),
  undone: ({ rollout }) => Object.assign(rollout.status, { undo: byAdmin }),
  rejected: ({ rollout }) => Object.assign(rollout.status, { decision: { verdict: "Rejected", ...byAdmin } }),
  otherDigest: ({ container }) => Object.assign(container.status.update, { digest: "sha256:newer" }),
  inProgress: (candidate) => Object.assign(candidate, { history: [containerUpdate({ phase: "Running" })] }),
  failedBefore: (candidate) => Object.assign(candidate, { history: [containerUpdate({ phase: "RolledBack" })] }),
  unsettled: (candidate) =>
    Object.assign(candidate, { history: [containerUpdate({ phase: "Succeeded", probation: { phase: "Running" } })] }),
  manual: ({ policy }) => Object.assign(policy, { mode: "manual" }),
  oldAgent: ({ host }) => Object.assign(host.status, { features: [] }),
  failedElsewhere: ({ container }) => Object.assign(container.status.update, { failedAt: noon }),
  hostPaused: ({ host }) => Object.assign(host.spec, { state: "Paused" }),
  tooNew: ({ policy }) => Object.assign(policy, { minAge: hour }),
  justTried: (candidate) => Object.assign(candidate, { history: [containerUpdate({ phase: "Skipped" })] }),
  outsideWindow: ({ policy }) => Object.assign(policy, { windows: ["14:00-15:00"] }),
  dependent: (candidate) => Object.assign(candidate, { awaitedDependency: "db" }),
} satisfies Record<string, (candidate: Candidate) => unknown>;
type Change = keyof typeof changes;

function candidateWith(...names: Change[]): Candidate {
  const candidate = openCandidate();
  for (const name of names) changes[name](candidate);
  return candidate;
}

const says = (text: string) => expect.stringContaining(text);
const noonPlus = (delay: number) => Date.parse(noon) + delay;

test("with every gate open, an update and a rollback may start", () => {
  const candidate = openCandidate();
  expect(findBlockedReason(candidate)).toBeUndefined();
  expect(checkUpdateNow(candidate, candidate.now)).toMatchObject({ action: "Update", digest: "sha256:new" });
  expect(checkRollbackNow(candidate, candidate.now)).toMatchObject({ action: "Rollback", digest: "sha256:older" });
});

describe.each<[Change, object, string[]]>([
  ["paused", { message: says("Paused") }, ["undo"]],
  ["undone", { message: says("undone") }, []],
  ["rejected", { message: says("Rejected") }, []],
  ["otherDigest", { message: says("in doubt") }, []],
  ["inProgress", { message: says("in progress") }, ["update now", "roll back now", "undo", "failed probation"]],
  ["failedBefore", { kind: "Held", remedy: says("rollout retry web-2") }, []],
  ["unsettled", { message: says("still to come") }, ["update now", "roll back now", "undo"]],
  ["manual", { kind: "Approval", remedy: says("approve web-2") }, []],
  ["oldAgent", { kind: "Approval", message: says("cannot roll back") }, []],
  ["failedElsewhere", { kind: "Approval" }, []],
  ["hostPaused", { kind: "Deferred" }, ["update now", "roll back now", "undo", "failed probation"]],
  ["tooNew", { message: says("minimum age"), until: noonPlus(hour) }, []],
  ["justTried", { message: says("next try"), until: expect.toSatisfy((time) => time >= noonPlus(minute / 2)) }, []],
  ["outsideWindow", { message: says("window"), until: noonPlus(2 * hour) }, []],
  ["dependent", { message: says("waits for db") }, []],
])("%s", (change, reason, alsoBlocked) => {
  test("blocks a rollout's update", () => {
    expect(findBlockedReason(candidateWith(change))).toMatchObject(reason);
  });

  test(`also blocks: ${alsoBlocked.join(", ") || "nothing"}`, () => {
    const others: Record<string, Partial<Candidate>> = {
      "update now": { trigger: "User", rollout: undefined },
      "roll back now": { trigger: "User", rollout: undefined, action: "Rollback" },
      undo: { action: "Rollback" },
      "failed probation": { trigger: "Probation", rollout: undefined, action: "Rollback" },
    };
    const blocked = Object.keys(others).filter((key) =>
      findBlockedReason({ ...candidateWith(change), ...others[key] }),
    );
    expect(blocked).toEqual(alsoBlocked);
  });
});

test("an approval can be given while the host is away and the window is closed, but starts nothing", () => {
  const candidate = candidateWith("manual", "hostPaused", "outsideWindow");
  const { rollout, now } = candidate;
  expect(findBlockedReason(candidate)?.kind).toBe("Approval");
  expect(awaitsApproval(candidate, rollout, now)).toBe(true);
  expect(whyBlockedIfApproved(candidate, rollout, now)).toContain("cannot take updates");
});

test("a refusal gives every reason, before it says that there is no update", () => {
  const candidate = candidateWith("inProgress", "hostPaused");
  candidate.container.status.update = { state: "UpToDate" };
  expect(checkUpdateNow(candidate, candidate.now)).toEqual({ refusal: expect.stringMatching(/in progress.*Paused/) });
});

test("at dispatch an update does not wait for itself, and only a rollout's own stop with it", () => {
  const target = openCandidate();
  const { rollout, now } = target;
  const check = (spec: object) => {
    const update = containerUpdate({ phase: "Pending" }, spec);
    return whyNotDispatch(update, { target: { ...target, history: [update] }, rollout, now });
  };
  expect(check({ rollout: "web-2" })).toBeUndefined();
  Object.assign(rollout.status, { phase: "Halted", failed: 1 });
  expect(check({ rollout: "web-2" })).toBe("Its rollout has stopped.");
  expect(check({ rollout: "web-2", action: "Rollback", cause: "Undo" })).toBeUndefined();
  changes.paused(target);
  expect(check({ rollout: "web-2", action: "Rollback", cause: "Undo" })).toContain("Paused");
  expect(check({ rollout: "web-2", action: "Rollback", cause: "Unhealthy" })).toBeUndefined();
  expect(check({})).toBeUndefined();
});

test("at dispatch a rollout's update gives way to a pending rollback, which does not wait for it", () => {
  const target = openCandidate();
  const { rollout, now } = target;
  const update = containerUpdate({ phase: "Pending" }, { rollout: "web-2" });
  const rollback = containerUpdate({ phase: "Pending" }, { action: "Rollback" });
  rollback.metadata.name = "one.web.2";
  const state = { target: { ...target, history: [update, rollback] }, rollout, now };
  expect(whyNotDispatch(update, state)).toContain("one.web.2 is in progress");
  expect(whyNotDispatch(rollback, state)).toBeUndefined();
});
