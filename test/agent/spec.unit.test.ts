/** The request that creates a replacement. */
import { expect, test } from "vitest";
import { deriveSpec, repoint } from "../../src/agent/drivers/container/spec/derive.js";
import { applyHardening } from "../../src/agent/drivers/container/spec/hardening.js";
import { dockerDialect } from "../../src/agent/drivers/docker/index.js";
import { podmanDialect } from "../../src/agent/drivers/podman/index.js";
import { container, daemon, idOf, image } from "./inspections.js";

function derive(fields: object, imageConfig = {}, dialect = dockerDialect) {
  const web = container("web", fields);
  const target = { reference: "app:2", imageId: "sha256:new" };
  return deriveSpec({
    container: web,
    current: web,
    image: image(imageConfig),
    target,
    daemon,
    dialect,
    neighbours: [container("vpn")],
  });
}

test("keeps the user's settings, and leaves the old image's defaults to the new image", () => {
  const defaults = { Env: ["VER=1"], Labels: { ver: "1" }, User: "app", Cmd: ["serve"] };
  const Config = {
    ...defaults,
    Env: ["VER=1", "TZ=UTC"],
    Labels: { ver: "1", team: "a" },
    Hostname: idOf("web").slice(0, 12),
  };
  expect(derive({ Config }, defaults).config).toEqual({
    Image: "app:2",
    Env: ["TZ=UTC"],
    Labels: { team: "a" },
    ExposedPorts: {},
    Volumes: {},
  });
});

test("an entrypoint of the user's keeps its command, even one equal to the image's", () => {
  const { config } = derive(
    { Config: { Entrypoint: ["sh"], Cmd: ["serve"] } },
    { Entrypoint: ["init"], Cmd: ["serve"] },
  );
  expect(config).toMatchObject({ Entrypoint: ["sh"], Cmd: ["serve"] });
});

test("mounts an anonymous volume by name", () => {
  const { hostConfig } = derive({ Mounts: [{ Type: "volume", Name: "f00", Destination: "/data", RW: true }] });
  expect(hostConfig.Mounts).toEqual([{ Type: "volume", Source: "f00", Target: "/data" }]);
});

test.each([
  ["02:42:0a:07:00:09", undefined],
  ["00:11:22:33:44:55", "00:11:22:33:44:55"],
])("keeps a MAC address unless it follows from the IP address (%s)", (MacAddress, kept) => {
  const lan = { IPAddress: "10.7.0.9", MacAddress, Aliases: ["db", idOf("web").slice(0, 12)] };
  const { endpoints } = derive({ HostConfig: { NetworkMode: "lan" }, NetworkSettings: { Networks: { lan } } });
  expect(endpoints).toEqual({ lan: { Aliases: ["db"], MacAddress: kept } });
});

test("only Podman drops the CPU quota that it derives from --cpus", () => {
  const HostConfig = { NanoCpus: 5e8, CpuQuota: 50_000 };
  expect(derive({ HostConfig }).hostConfig).toEqual(HostConfig);
  expect(derive({ HostConfig }, {}, podmanDialect).hostConfig).toEqual({ NanoCpus: 5e8 });
});

test("a reference by ID follows a replaced container, and one by name stays", () => {
  const spec = derive({ HostConfig: { NetworkMode: `container:${idOf("vpn")}`, VolumesFrom: ["vpn:ro"] } });
  const { hostConfig } = repoint(spec, new Map([[container("vpn"), "next"]]), dockerDialect);
  expect(hostConfig).toMatchObject({ NetworkMode: "container:next", VolumesFrom: ["vpn:ro"] });
});

test("hardening only removes privileges", () => {
  const spec = derive({
    Config: { User: "7" },
    HostConfig: { CapAdd: ["NET_ADMIN", "CAP_CHOWN"], ReadonlyRootfs: true },
  });
  const hardening = { noNewPrivileges: true, dropCapabilities: ["chown"], user: "", readOnlyRoot: false };
  expect(applyHardening(spec, hardening)).toMatchObject({
    config: { User: "7" },
    hostConfig: { CapAdd: ["NET_ADMIN"], CapDrop: ["CHOWN"], SecurityOpt: ["no-new-privileges"], ReadonlyRootfs: true },
  });
});
