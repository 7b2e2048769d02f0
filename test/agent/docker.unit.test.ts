import { expect, test } from "vitest";
import { parseLossless, stringifyLossless } from "../../src/agent/docker/client/json.js";
import { findDependants, isUpdatable, parseAddress, repositoryOf } from "../../src/agent/docker/index.js";
import { container, idOf } from "./inspections.js";

test("an engine's address is read as in DOCKER_HOST", () => {
  expect(parseAddress("unix:///run/docker.sock")).toEqual({ socket: "/run/docker.sock" });
  expect(parseAddress("tcp://nas", {})).toEqual({ url: new URL("http://nas:2375") });
  expect(parseAddress("tcp://nas:2376", {})).toEqual({ url: new URL("https://nas:2376") });
  expect(() => parseAddress("ssh://nas")).toThrow(/is not an address of a Docker engine/);
});

test.each([
  ["nginx:1.27", "nginx"],
  ["docker.io/library/nginx@sha256:ab", "nginx"],
  ["index.docker.io/acme/app:1", "acme/app"],
  ["localhost:5000/app", "localhost:5000/app"],
  ["ghcr.io/library/app:1@sha256:ab", "ghcr.io/library/app"],
])("the repository of %s is %s", (reference, repository) => {
  expect(repositoryOf(reference)).toBe(repository);
});

test.each([
  ["nginx", true],
  ["nginx:1@sha256:ab", false],
  ["abc1", false],
  ["sha256:abc123", false],
])("a container created from %s can be updated: %s", (Image, updatable) => {
  expect(isUpdatable(container("web", { Image: "sha256:abc123", Config: { Image } }))).toBe(updatable);
});

test("dependants come after the containers that they need", () => {
  const vpn = container("vpn");
  const all = [
    container("last", { HostConfig: { NetworkMode: "container:vpn", VolumesFrom: ["first:ro"] } }),
    container("unrelated"),
    container("first", { HostConfig: { PidMode: `container:${idOf("vpn")}` } }),
    vpn,
  ];
  expect(findDependants(vpn, all).map(({ Name }) => Name)).toEqual(["first", "last"]);
});

test("64-bit integers survive a round trip, also through the journal's plain JSON", () => {
  const text = '{"Hard":9223372036854775807,"Soft":1,"Name":"9223372036854775807"}';
  expect(stringifyLossless(JSON.parse(JSON.stringify(parseLossless(text))))).toBe(text);
});

test("a 64-bit limit that Portainer has rounded is sent back as the limit", () => {
  const rounded =
    '{"Hard":9223372036854776000,"Soft":-9223372036854776000,"Rate":18446744073709552000,"Near":9223372036854775806}';
  expect(stringifyLossless(parseLossless(rounded))).toBe(
    '{"Hard":9223372036854775807,"Soft":-9223372036854775808,"Rate":18446744073709551615,"Near":9223372036854775806}',
  );
});
