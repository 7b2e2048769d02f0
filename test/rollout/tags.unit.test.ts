import fc from "fast-check";
import { expect, test } from "vitest";
import { canonicalReference, digestsFor, parseReference } from "../../src/api/index.js";
import { newerTags, restyledTag, stepBetween } from "../../src/rollout/index.js";
import { tagCases } from "./tag-cases.js";

const further = [
  ["8.8-alpine", "major", "8.9-alpine", "8.8-trixie 8.9-alpine-perl 8.9-386"],
  ["8.8", "major", null, "8.9-386 8.8-386"],
  ["18", "major", null, "18.1 19beta3-trixie 19rc1 32bit-stretch"],
  ["4.0.9.2244-ls99", "patch", "4.0.15.2941-ls289", "4.0.9.2244-ls100"],
  ["4.0.9.2244-ls99", "patch", "4.0.10.1-ls1", "4.0.9.2244-ls100"],
  ["3", "major", null, "20210804"],
  ["2021.11.28", "major", null, "2.6.1 3000000.0.0"],
  ["2024.12.5", "minor", null, "2025.1.0"],
  ["2.0.0-rc1", "patch", "2.0.0-rc10", "2.0.0-rc2 2.0.0-beta3 2.0.1-rc1"],
  ["2.0.0-rc1", "patch", "2.0.0", "2.0.0-rc2"],
  ["1.0.0", "digest", null, "1.0.1"],
  ["pr-100", "major", null, "pr-101"],
  ["sha-1234567", "major", null, "sha-7654321"],
];

/** Model-written, after real images. Some of these numbers count builds, and others name a variant. */
const revisions = [
  ["17.0.3_7-jdk-alpine", "patch", "17.0.5_8-jdk-alpine", "17.0.4_8-jdk-alpine 19.0.1_10-jdk-alpine 17.0.6_10-jre"],
  ["21.0.1_9-jre", "patch", "21.0.1_12-jre", "21.0.1_10-jre"],
  ["8u392-b08-jdk", "patch", "8u412-b08-jdk", "8u402-b06-jdk 8u422-b05-jre 11.0.23_9-jdk 8.0.500_1-jdk"],
  ["8u312-jre", "major", "8u342-jre", "8u332-jre 11.0.16-jre"],
  ["8.0.36-28", "patch", "8.0.39-30", "8.0.37-29 8.4.2-2 8.0.40 8.0.40-386"],
  ["8.0.36-9-debian", "patch", "8.0.36-10-debian", "8.0.36-11"],
  ["7.2.0-v9", "patch", "7.2.0-v13", "7.2.0-v10 7.2.0-v13-arm64 7.4.0-v1"],
  ["v3.9.0-177-ged5bcde", "minor", "v3.10.0-169-gfe040d3", "v3.9.0-200-g1234abc v4.0.0-1-g0a1b2c3"],
  ["v3.9-7-ged5bcde", "patch", "v3.9-12-gabcdefa", "v3.9-8-g1234abc"],
  ["2019-CU12-ubuntu-20.04", "minor", "2019-CU28-ubuntu-20.04", "2022-CU13-ubuntu-22.04 2019-CU29-ubuntu-18.04"],
  ["stable-9364", "major", "stable-10008", "stable-9823 stable-20240807"],
  ["v1.29.3-k3s1", "patch", "v1.29.4-k3s2", "v1.29.4-k3s1 v1.29.5-rc1-k3s1"],
  ["2.4.1-rev3", "patch", "2.4.1-rev12", "2.4.1-rev4"],
  ["2.4.1-build.9", "patch", "2.4.1-build.10", "2.4.1-build.2"],
  ["2024-05-01-2", "patch", "2024-05-01-10", "2024-05-01-3"],
  ["3.9.6-eclipse-temurin-17", "patch", "3.9.9-eclipse-temurin-17", "3.9.9-eclipse-temurin-21"],
  ["2.1.0-cu118", "patch", "2.1.2-cu118", "2.1.2-cu121"],
  ["1.2.3-arm-v6", "patch", "1.2.4-arm-v6", "1.2.4-arm-v7"],
  ["1.2.3-386", "patch", "1.2.4-386", "1.2.5-1"],
  ["2.14-15", "minor", "2.15-15", "2.15-16"],
  ["5.1.2-8.2", "patch", "5.1.3-8.2", "5.1.3-8.3"],
  ["18", "major", "19", "10008"],
  ["1.2.3-1234567", "patch", "1.2.4-abc1234", "1.2.3-7654321"],
];

test.each([...tagCases, ...further, ...revisions])("%s on track %s moves to %s", (current, track, wanted, others) => {
  const tags = [current, ...others.split(" "), ...(wanted ? [wanted] : [])];
  for (const listed of [tags, tags.toReversed(), tags.toSorted()]) {
    expect(newerTags(current, listed, track).at(-1) ?? null).toBe(wanted);
  }
});

test("a move is to a listed tag of the same flavour, never leads back, and ends", () => {
  const part = fc.nat(12);
  const tag = fc
    .tuple(
      fc.constantFrom("", "v"),
      fc.array(part, { minLength: 1, maxLength: 3 }),
      fc.constantFrom("", "-alpine", "-rc1"),
    )
    .map(([prefix, numbers, suffix]) => prefix + numbers.join(".") + suffix);
  const shape = (text) => text.replace("-rc1", "").replace(/\d+/g, "0");
  fc.assert(
    fc.property(tag, fc.array(tag, { minLength: 30, maxLength: 60 }), (current, tags) => {
      const newer = newerTags(current, tags);
      for (const other of newer) {
        expect(tags).toContain(other);
        expect(shape(other)).toBe(shape(current));
        expect(stepBetween(other, current)).toBeUndefined();
      }
      expect(newerTags(newer.at(-1) ?? current, tags)).toEqual([]);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("a publisher's change of style is noticed only where it hides a version", () => {
  expect(restyledTag("1.4.0", ["1.4.0", "v1.5.0"])).toBe("v1.5.0");
  expect(restyledTag("v1.4.0", ["v1.4.0", "1.5.0"])).toBe("1.5.0");
  expect(restyledTag("v2.10.4", ["2.10.7", "v2.10.7"])).toBeUndefined();
});

test.each([
  ["nginx", "docker.io/library/nginx:latest"],
  ["index.docker.io/nginx:1", "docker.io/library/nginx:1"],
  ["team/app:1", "docker.io/team/app:1"],
  ["localhost:5000/team/app", "localhost:5000/team/app:latest"],
  ["localhost:5000", "docker.io/library/localhost:5000"],
  ["[::1]:5000/app:2", "[::1]:5000/app:2"],
  [`Registry.LAN:5000/app:1@sha256:${"a".repeat(64)}`, "registry.lan:5000/app:1"],
])("the reference %s is %s", (text, canonical) => {
  expect(canonicalReference(text)).toBe(canonical);
});

test.each([
  "",
  `sha256:${"a".repeat(64)}`,
  "a".repeat(64),
  "app:",
  "App",
  "a//b",
  "reg.lan/../x",
  "app@sha256:1",
  "a:99999/b",
])("%j is no reference", (text) => expect(parseReference(text)).toBeUndefined());

test("a platform gets its own variant, under any of its names", () => {
  const builds = ["linux/amd64", "linux/arm64/v8", "linux/arm/v6", "linux/arm/v7"].map((platform) => ({
    platform,
    digest: platform,
  }));
  expect(digestsFor("linux/aarch64", builds)).toEqual(["linux/arm64/v8"]);
  expect(digestsFor("linux/arm/v7", builds)).toEqual(["linux/arm/v7"]);
  expect(digestsFor("linux/arm/v5", builds)).toEqual([]);
  expect(digestsFor("linux/386", builds)).toEqual([]);
  expect(digestsFor("windows/amd64", builds)).toEqual([]);
});
