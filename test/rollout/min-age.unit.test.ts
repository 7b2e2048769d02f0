import { expect, test } from "vitest";
import { day, timestamp } from "../../src/api/index.js";
import { earlierDigests } from "../../src/rollout/index.js";

const release = (digest: string, days: number) => ({ digest, firstSeen: timestamp(days * day), platforms: [] });
const status = { ...release("d", 4), earlier: [release("a", 1), release("b", 2), release("c", 3)], conditions: [] };
const kept = (digest: string, minAge: number) =>
  earlierDigests(status, digest, minAge, 5 * day)?.map((each) => each.digest);

test("a tag's earlier digests are kept from the newest that is old enough, and only under a minimum age", () => {
  expect([kept("e", 3 * day), kept("d", 3 * day), kept("e", 0)]).toEqual([["b", "c", "d"], ["b", "c"], undefined]);
});

test("a tag that goes back withdraws the releases in between", () => {
  expect(kept("b", 30 * day)).toEqual(["a"]);
});
