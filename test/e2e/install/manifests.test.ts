/** There is no running systemd or Kubernetes here, so these are checked and not started. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ObjectSerializer } from "@kubernetes/client-node/dist/gen/models/ObjectSerializer.js";
import { expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { version } from "../../../src/api/index.js";
import { configure } from "../../../src/server/config/configure.js";
import { agentVariables, serverVariables } from "../../../src/server/config/index.js";
import { run } from "../../lab/processes.js";
import { startServer } from "../../server/index.js";

const deploy = "manifests/deploy";

test.each(["sentinel.service", "sentinel-agent.service"])("systemd has nothing to say against %s", async (unit) => {
  const said = await run("sh", ["-c", 'systemd-analyze verify "$0" 2>&1', join(deploy, "systemd", unit)]);
  expect(said.split("\n").filter((line) => line.includes(unit))).toEqual([]);
});

test("the kustomization renders, with only fields that Kubernetes has and settings that the server takes", async () => {
  const objects = parseAllDocuments(await run("kubectl", ["kustomize", join(deploy, "kubernetes")])).map((each) =>
    each.toJS(),
  );
  for (const object of objects) {
    const type = `V1${object.kind}`;
    const known = ObjectSerializer.serialize(ObjectSerializer.deserialize(object, type, ""), type, "");
    expect(JSON.parse(JSON.stringify(known))).toEqual(object);
  }
  const find = (wanted: string) => objects.find(({ kind }) => kind === wanted);
  const [container] = find("StatefulSet").spec.template.spec.containers;
  expect(container.image).toMatch(new RegExp(`:${version}$`));
  expect(container.envFrom[0].configMapRef.name).toBe(find("ConfigMap").metadata.name);
  const { webPort, apiPort, clusterPort } = configure(find("ConfigMap").data);
  expect(container.ports.map(({ containerPort }) => containerPort)).toEqual([webPort, apiPort, clusterPort]);
});

test("the files name only variables that exist", () => {
  const known = Object.values({ ...serverVariables, ...agentVariables }).map(({ name }) => name);
  const files = readdirSync(deploy, { recursive: true, withFileTypes: true }).filter((each) => each.isFile());
  const paths = ["Dockerfile", ...files.map(({ parentPath, name }) => join(parentPath, name))];
  const named = paths.flatMap((path) => readFileSync(path, "utf8").match(/SENTINEL_\w+/g) ?? []);
  expect(named.filter((name) => !known.includes(name))).toEqual([]);
});

test("the join line names no image until one is set, and takes only an image's name", async () => {
  const server = await startServer();
  const { body } = await server.call("POST", "/api/cluster/enroll-token").finally(server.stop);
  expect([body.command, body.dockerCommand]).toEqual([expect.stringMatching(/ sentinel agent$/), undefined]);
  expect(() => configure({ SENTINEL_IMAGE: "sentinel; reboot" })).toThrow(/SENTINEL_IMAGE must be an image's name/);
});
