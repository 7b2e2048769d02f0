import { expect, test } from "vitest";
import { apiVersion, UpdatePolicy } from "../../src/api/index.js";
import { validate } from "../../src/api/schema/index.js";
import { findDowngrade } from "../../src/rollout/index.js";

const problemsOf = (probes: object[]) =>
  validate(UpdatePolicy, {
    apiVersion,
    kind: "UpdatePolicy",
    metadata: { name: "p" },
    spec: { mode: "auto", health: { probes } },
  })
    .map(({ field, message }) => `${field}: ${message}`)
    .join("\n");
const withHeaders = (...pairs: [string, string][]) => ({
  http: { port: 80, httpHeaders: pairs.map(([name, value]) => ({ name, value })) },
});

test("a probe of each kind is accepted", () => {
  const timing = { initialDelaySeconds: 0, periodSeconds: 5, timeoutSeconds: 2, failureThreshold: 1 };
  const http = { port: 443, path: "/a%20b?c=d&e=@f", scheme: "HTTPS" };
  expect(
    problemsOf([
      { http, ...timing },
      withHeaders(["Host", "shop"]),
      { tcp: { port: 1 } },
      { exec: { command: ["true"] } },
    ]),
  ).toBe("");
});

test.each([
  [{}, "exactly one of http, tcp and exec"],
  [{ http: { port: 80 }, tcp: { port: 80 } }, "exactly one of http, tcp and exec"],
  [{ httpGet: { port: 80 } }, 'write "http"'],
  [{ tcpSocket: { port: 80 } }, 'write "tcp"'],
  [{ http: { port: 80, host: "localhost" } }, "only its own container"],
  [{ tcp: { port: 80, host: "localhost" } }, "only its own container"],
  [{ tcp: { port: 0 } }, "tcp.port"],
  [{ tcp: { port: "web" } }, "whole number"],
  [{ tcp: { port: 80 }, periodSeconds: 0 }, "periodSeconds"],
  [{ exec: { command: [] } }, "exec.command"],
  [{ exec: { command: [""] } }, "a program's name"],
  ...[
    "ready",
    "//localhost/",
    "@localhost/",
    "/\\localhost",
    "/a b",
    "/a\r\nX: y",
    "/a\n",
    "/é",
    `/${"a".repeat(512)}`,
  ].map((path): [object, string] => [{ http: { port: 80, path } }, "a path such as /ready"]),
  [withHeaders(["X: y", ""]), "a header's name"],
  [withHeaders(["X", "a\r\nY: b"]), "one line"],
  [withHeaders(["Transfer-Encoding", "chunked"]), "set by the agent"],
  [withHeaders(["X", "a"], ["x", "b"]), "given twice"],
])("the probe %j is refused", (probe, problem) => {
  expect(problemsOf([probe])).toContain(problem);
});

test("a policy has at most ten probes", () => {
  expect(problemsOf(Array(11).fill({ tcp: { port: 80 } }))).toContain("more than 10");
});

const oci = "org.opencontainers.image.version";

test.each([
  ["3.5.2", "3.4.8", true],
  ["v3.5.2", "3.4.8-alpine", true],
  ["3.10.0", "3.9.9", true],
  ["4", "3.9.9", true],
  ["2.0.0", "2.0.0-rc.1", true],
  ["1.2.3+build.5", "1.2.2+build.6", true],
  ["1.2.3-ls10", "1.2.3-ls9", true],
  ["2024.12.5", "2024.9.3", true],
  ["3.9.9", "3.10.0", false],
  ["3.5.2", "3.5.2", false],
  ["3.5.2", "3.5", false],
  ["2.0.0-rc.1", "2.0.0", false],
  ["2024.9.3", "1.0.0", false],
  ["3.5.2", "main", false],
  ["9f3c2ab", "1e0d4c7", false],
])("from the version label %s to %s is a downgrade: %s", (from, to, expected) => {
  expect(findDowngrade({ [oci]: from }, { [oci]: to }) !== undefined).toBe(expected);
});

test("the first label that both images have, and that has an order, decides", () => {
  expect(findDowngrade({ [oci]: "latest", version: "2.0" }, { [oci]: "latest", version: "1.0" })).toEqual({
    from: "2.0",
    to: "1.0",
  });
  expect(findDowngrade({ [oci]: "1.0", version: "2.0" }, { [oci]: "1.1", version: "1.0" })).toBeUndefined();
  expect(findDowngrade({ [oci]: "2.0" }, { version: "1.0" })).toBeUndefined();
});
