import { describe, expect, test } from "vitest";
import type { Container, Image } from "../../src/api/index.js";
import { findMajorChange } from "../../src/rollout/databases.js";
import { findHold, groupPeers, maxMemberWait, type Peer, withStack } from "../../src/rollout/index.js";
import { containerUpdate, noon } from "./candidates.js";

const version = (text?: string) => (text ? { "org.opencontainers.image.version": text } : {});

/** `text` is like "acme/app:1 > 2", or "acme/app:1" for one that has no update. */
function peer(name: string, text: string, { policy = {}, update = {}, versions = [], service = name } = {}): Peer {
  const [image, tag] = text.split(" > ");
  const available = tag && {
    state: "Available",
    image: image.replace(/[^:]+$/, tag),
    digest: `sha256:${name}`,
    firstSeen: noon,
    message: "New.",
  };
  const labels = { "com.docker.compose.service": service, ...version(versions[0]) };
  return {
    container: { spec: { name }, status: { image, labels } },
    policy: { together: "Release", ...policy },
    update: { ...(available || { state: "UpToDate" }), ...update },
    nextLabels: version(versions[1]),
    checkedAt: Date.parse(noon),
  } as Peer;
}

const pinned = { update: { state: "NotApplicable", reason: "Pinned" } };
const project = { policy: { together: "Project" } };

function stackOf(peers: Peer[], after = 0) {
  return withStack(peers[0].update, "shop", groupPeers(peers[0], peers), Date.parse(noon) + after);
}

describe("two containers of a project", () => {
  const rolling = { policy: { startFirst: true }, service: "web" };
  test.each([
    ["one repository", peer("a", "acme/app:1 > 2"), peer("b", "acme/app:1-cli > 2-cli"), true],
    [
      "one publisher, between the same versions",
      peer("a", "ghcr.io/acme/app:v1.2 > v1.3"),
      peer("b", "ghcr.io/acme/ml:v1.2-cuda > v1.3-cuda"),
      true,
    ],
    [
      "one publisher, between other versions",
      peer("a", "acme/app:1.2 > 1.3"),
      peer("b", "acme/cache:4.0 > 4.1"),
      false,
    ],
    ["two publishers", peer("a", "acme/app:1.2 > 1.3"), peer("b", "other/app:1.2 > 1.3"), false],
    ["two official images", peer("a", "redis:7.2 > 7.4"), peer("b", "varnish:7.2 > 7.4"), false],
    [
      "moving tags with the same version labels",
      peer("a", "acme/app:release > release", { versions: ["1", "2"] }),
      peer("b", "acme/ml:release > release", { versions: ["1", "2"] }),
      true,
    ],
    [
      "moving tags with no versions",
      peer("a", "acme/tv:latest > latest"),
      peer("b", "acme/films:latest > latest"),
      false,
    ],
    [
      "moving tags that inherit their base's version",
      peer("a", "acme/tv:latest > latest", { versions: ["24.04", "24.04"] }),
      peer("b", "acme/films:latest > latest", { versions: ["24.04", "24.04"] }),
      false,
    ],
    [
      "a moving tag and a version tag",
      peer("a", "acme/web:latest > latest", { versions: ["1.0", "1.1"] }),
      peer("b", "acme/api:1.0 > 1.1", { versions: ["1.0", "1.1"] }),
      true,
    ],
    ["anything, under Project", peer("a", "acme/app:1 > 2"), peer("b", "postgres:16.1 > 16.2", project), true],
    [
      "one that is set to None",
      peer("a", "acme/app:1 > 2", project),
      peer("b", "acme/app:1 > 2", { policy: { together: "None" } }),
      false,
    ],
    [
      "one that only pulls",
      peer("a", "acme/app:1 > 2"),
      peer("b", "acme/app:1 > 2", { policy: { pullOnly: true } }),
      false,
    ],
    ["replicas under StartFirst", peer("a", "acme/app:1 > 2", rolling), peer("b", "acme/app:1 > 2", rolling), false],
  ])("with %s", (_what, a, b, together) => {
    const [fromA, fromB] = [stackOf([a, b]).stack, stackOf([b, a]).stack];
    expect(fromA?.members.map(({ container }) => container).sort()).toEqual(together ? ["a", "b"] : undefined);
    expect(fromB).toEqual(fromA);
  });
});

test("a release waits an hour for a member's image, and then needs approval", () => {
  const peers = [peer("app", "acme/app:1.2 > 1.3"), peer("worker", "acme/worker:1.2"), peer("db", "postgres:16.1")];
  expect(stackOf(peers, maxMemberWait - 1)).toMatchObject({
    reason: "WaitingForStack",
    stack: { waitingFor: ["worker"], until: "2030-01-01T13:00:00.000Z" },
  });
  const late = stackOf(peers, maxMemberWait);
  expect([late.stack, late.needsApproval, late.message]).toEqual([
    undefined,
    true,
    expect.stringMatching(/^worker .* would stay behind/),
  ]);
});

test("it waits for as long as a member's registry does not answer", () => {
  const silent = peer("worker", "acme/worker:1.2", { update: { state: "Unknown", reason: "Unreachable" } });
  expect(stackOf([peer("app", "acme/app:1.2 > 1.3"), silent], 9 * maxMemberWait).stack?.waitingFor).toEqual(["worker"]);
});

test("a whole project waits until each of its images has been checked since the release appeared", () => {
  const [app, db] = [peer("app", "acme/app:1 > 2", project), peer("db", "postgres:16.1")];
  expect(stackOf([app, { ...db, checkedAt: db.checkedAt - 1 }]).stack?.waitingFor).toEqual(["db"]);
  expect(stackOf([app, db]).stack).toBeUndefined();
});

test("a pinned container holds its own release, and under Project any", () => {
  const others = [peer("worker", "acme/worker:1.2", pinned), peer("db", "postgres:16.1", pinned)];
  expect(stackOf([peer("app", "acme/app:1.2 > 1.3"), ...others]).stack?.pinned).toEqual(["worker"]);
  expect(stackOf([peer("app", "acme/app:1.2 > 1.3", project), ...others]).stack?.pinned).toEqual(["db", "worker"]);
});

test("a failed stack is held back until one of its images is another", () => {
  const history = [
    containerUpdate({ phase: "RolledBack" }, { digest: "app", members: [{ container: "worker", digest: "broken" }] }),
  ];
  const isHeld = (...digests: string[]) =>
    findHold(
      history,
      digests.map((digest) => ({ digest })),
    ) !== undefined;
  expect([isHeld("app", "broken"), isHeld("broken"), isHeld("app", "fixed")]).toEqual([true, true, false]);
});

test.each([
  ["postgres:16.4", "17.0", "16 17"],
  ["postgres:16.4-alpine", "16.5-alpine", undefined],
  ["pgvector/pgvector:pg16", "pg17", "16 17"],
  ["docker.io/library/mysql:8.0.39", "8.4.2", "8.0 8.4"],
  ["bitnami/mariadb:11.4.2", "11.4.3", undefined],
  ["mariadb:latest", "latest", "11.4 11.8"],
  ["acme/postgres-exporter:1.0", "2.0", undefined],
])("from %s to %s, a database's major version goes %s", (image, tag, expected) => {
  const container = { status: { image, labels: version("11.4.2") } } as Container;
  const next = {
    spec: { reference: image.replace(/[^:]+$/, tag) },
    status: { versionLabels: version("11.8.1") },
  } as Image;
  const change = findMajorChange(container, next);
  expect(change && `${change.from} ${change.to}`).toBe(expected);
});
