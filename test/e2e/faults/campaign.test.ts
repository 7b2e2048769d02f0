import { expect, test } from "vitest";
import { describeViolation, runCampaign } from "./campaign.js";
import { overlapIn } from "./checks.js";
import { faultKinds } from "./faults.js";

test("a ledger shows two runs that wrote at once, and not runs that took turns", () => {
  expect(overlapIn("a\na\nb\nb\nc")).toBeUndefined();
  expect(overlapIn("a\na\nb\na\nb")).toBe("a");
});

test.each([
  // With this seed Docker 20.10 never goes down while a container starts, after which it can leak the port by itself.
  ["the service answers from one container", { seed: 2, faults: 2 * faultKinds.length, hosts: 3 }],
  ["a stack answers with one release", { seed: 2, faults: faultKinds.length, hosts: 2, stacks: true }],
])(
  "after each kind of fault %s, with its data",
  async (_what, options) => {
    const results = await runCampaign(options);
    const violated = results.filter(({ violations }) => violations.length > 0);
    expect(violated.map((result) => describeViolation(options, result)).join("\n\n")).toBe("");
    const struck = results.filter(({ struck }) => struck).map(({ round }) => round.fault);
    expect(struck.toSorted()).toEqual(
      Array(options.faults / faultKinds.length)
        .fill(faultKinds)
        .flat()
        .toSorted(),
    );
  },
  900_000,
);
