import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { apiVersion, Container, Image, Role, RoleBinding, UpdatePolicy } from "../../../src/api/index.js";
import { imageName } from "../../../src/rollout/index.js";
import { skippingClock } from "../../clock.js";
import { type Registry, startRegistry } from "../../lab/index.js";
import { allFeatures } from "../../server/agents.js";
import { startServer, type TestServer } from "../../server/index.js";
import { sentinelctl } from "../images/fleet.js";
import { addProject, createPolicy, inOrderOfRequest, rolloutsOf } from "./stack-rig.js";

const clock = skippingClock();
let server: TestServer;
let registry: Registry;
let name: string;
let count = 0;

beforeAll(async () => {
  [server, registry] = await Promise.all([startServer({ clock }), startRegistry()]);
});
beforeEach(() => {
  name = `shop${++count}`;
});
afterAll(() => Promise.all([server?.stop(), registry?.stop()]));

const publish = (service: string, tag: string, page = tag) =>
  registry.publish(`${name}/${service}`, tag, { page: `${service} ${page}` });
const publishBoth = async (tag: string) => ({ app: await publish("app", tag), worker: await publish("worker", tag) });
const scan = () => server.client.request("POST", "/api/scan");
const phases = () => expect.poll(async () => (await rolloutsOf(server, name)).map(({ status }) => status.phase));
const act = async (verb: string) =>
  server.call("POST", `/apis/${apiVersion}/rollouts/${(await rolloutsOf(server, name)).at(-1)?.metadata.name}/${verb}`);
const call = (container: string, verb: string, options = {}) =>
  server.call("POST", `/apis/${apiVersion}/containers/${name}.${container}/${verb}`, options);
const targets = (request) => [request, ...request.members].map((each) => `${each.containerName} ${each.targetDigest}`);

async function setUp(spec: object, options?: object) {
  await createPolicy(server, name, spec);
  return addProject(server, name, await publishBoth("1.0.0"), options);
}

test("stacks on two hosts share one Rollout and one approval, go a host at a time, and are undone whole", async () => {
  await createPolicy(server, name, { mode: "manual", health: { probation: "0s" } });
  const old = await publishBoth("1.0.0");
  const hosts = [
    await addProject(server, `${name}-a`, old, { project: name }),
    await addProject(server, `${name}-b`, old, { project: name }),
  ];
  const next = await publishBoth("1.0.1");
  await scan();
  await phases().toEqual(["AwaitingApproval"]);
  await expect
    .poll(async () => (await rolloutsOf(server, name))[0])
    .toMatchObject({
      spec: {
        image: next.app.image,
        members: [{ policy: name, image: next.worker.image, digest: next.worker.digest }],
      },
      status: { total: 4 },
    });
  await act("approve");
  const ordered = await inOrderOfRequest(hosts);
  expect(ordered[1].requests()).toEqual([]);
  for (const host of ordered)
    expect(targets(await host.answer())).toEqual([`app ${next.app.digest}`, `worker ${next.worker.digest}`]);
  await phases().toEqual(["Succeeded"]);

  await act("undo");
  for (const request of await Promise.all(hosts.map((host) => host.answer())))
    expect(targets(request)).toEqual([`app ${old.app.digest}`, `worker ${old.worker.digest}`]);
  await phases().toEqual(["RolledBack"]);
  expect(hosts.map((host) => host.requests().length)).toEqual([2, 2]);
});

test("a pinned member holds the others by name, even against a user's update", async () => {
  const host = await setUp({}, { labels: { worker: { "sentinel.policy": "pinned" } } });
  await publishBoth("1.0.1");
  await scan();
  await phases().toEqual(["Waiting"]);
  const reason = `The stack ${name} on ${name} is held by worker, which is pinned.`;
  expect((await rolloutsOf(server, name))[0].status.message).toContain(reason);
  expect([(await call("app", "update")).body.message, host.requests()]).toEqual([expect.stringContaining(reason), []]);
});

test("one member in manual mode makes the whole stack wait for approval", async () => {
  const host = await setUp({}, { labels: { worker: { "sentinel.policy": "manual" } } });
  await publishBoth("1.0.1");
  await scan();
  await phases().toEqual(["AwaitingApproval"]);
  expect(host.requests()).toEqual([]);
});

test("after a failure, a corrected worker is tried with the same app and needs no approval", async () => {
  const host = await setUp({ health: { probation: "0s" } });
  const { app } = await publishBoth("1.0.1");
  await scan();
  await host.answer("rollback");
  await phases().toEqual(["Halted"]);
  await host.shows("worker", { reason: "HeldBack" });
  const worker = await publish("worker", "1.0.1", "corrected");
  await scan();
  expect(targets(await host.answer())).toEqual([`app ${app.digest}`, `worker ${worker.digest}`]);
  await phases().toEqual(["Superseded", "Succeeded"]);
});

test("a label ties containers outside Compose", async () => {
  const labels = Object.fromEntries(
    ["app", "cache"].map((each) => [
      each,
      { "com.docker.compose.project": "", "sentinel.stack": "site", "sentinel.policy": "auto" },
    ]),
  );
  const host = await addProject(
    server,
    name,
    { app: await publish("app", "1.0.0"), cache: await publish("cache", "7.1.0") },
    { labels },
  );
  await Promise.all([publish("app", "1.0.1"), publish("cache", "7.1.5")]);
  await scan();
  expect((await host.answer()).members.map(({ containerName }) => containerName)).toEqual(["cache"]);
});

test("a project of over 100 containers is not one stack, and says so", async () => {
  const app = await publish("app", "1.0.0");
  await addProject(server, name, Object.fromEntries(Array.from({ length: 101 }, (_, index) => [`app${index}`, app])));
  await publish("app", "1.0.1");
  await scan();
  const status = async () => (await server.client.get(Container, `${name}.app0`)).status;
  await expect.poll(status).toMatchObject({ update: { state: "Available" }, warnings: [{ reason: "StackTooLarge" }] });
  expect((await status()).update.stack).toBeUndefined();
});

test("an older agent gets one container at a time, and no update that needs a snapshot", async () => {
  const host = await setUp({ mode: "manual", data: { snapshot: true } }, { features: allFeatures });
  await publishBoth("1.0.1");
  await scan();
  await phases().toEqual(["AwaitingApproval", "AwaitingApproval"]);
  expect((await sentinelctl(server, ["update", `${name}/app`])).err).toContain("Its agent cannot take the snapshot");
  expect(host.requests()).toEqual([]);
});

test("a database's major version waits for approval under track: major, and says why", async () => {
  await createPolicy(server, name, { track: "major" });
  const host = await addProject(server, name, { db: await publish("postgres", "16.4") });
  await publish("postgres", "17.0");
  await scan();
  await phases().toEqual(["AwaitingApproval"]);
  expect((await rolloutsOf(server, name))[0].status.message).toMatch(/^This database goes from major version 16 to 17/);
  await act("approve");
  expect((await host.answer()).targetImage).toMatch(/:17.0$/);
});

test("a scope has to cover every member, and data needs containers.exec", async () => {
  const host = await setUp({ mode: "manual", health: { probation: "0s" } });
  const token = await server.addUser(name, "none");
  const binding = {
    role: "operator",
    subjects: [{ kind: "User", name }],
    scope: { containerSelector: { names: ["app"] } },
  };
  await server.client.create(RoleBinding, { metadata: { name }, spec: binding });
  await publishBoth("1.0.1");
  await scan();
  await phases().toEqual(["AwaitingApproval"]);
  expect([403, 404]).toContain((await call("app", "update", { token })).status);

  const operator = await server.addUser(`${name}-operator`, "operator");
  expect((await call("worker", "update", { token: operator })).body.spec).toMatchObject({
    container: "app",
    stack: name,
    members: [{ container: "worker" }],
  });
  await host.answer();
  await phases().toEqual(["Superseded"]);
  expect((await call("app", "rollback", { token: operator, body: { data: true } })).body.message).toContain(
    "containers.exec",
  );
  expect((await call("app", "rollback", { body: { data: "yes" } })).body.message).toBe("data must be true or false.");
  expect((await call("worker", "rollback", { body: { data: true } })).status).toBe(201);
  expect(await host.answer()).toMatchObject({
    restorePrevious: true,
    data: { restore: "Required" },
    members: [{ containerName: "worker" }],
  });
});

test("a rollback with data needs a scope that covers the database too", async () => {
  await createPolicy(server, name, { health: { probation: "0s" } });
  const host = await addProject(server, name, { app: await publish("app", "1.0.0"), db: await publish("db", "7.0.0") });
  const token = await server.addUser(name, "none");
  const scope = { containerSelector: { names: ["app"] } };
  await server.client.create(RoleBinding, {
    metadata: { name },
    spec: { role: "admin", subjects: [{ kind: "User", name }], scope },
  });
  await publish("app", "1.0.1");
  await scan();
  await host.answer();
  await phases().toEqual(["Succeeded"]);
  expect([403, 404]).toContain((await call("app", "rollback", { token, body: { data: true } })).status);
  expect((await call("app", "rollback", { token })).status).toBe(201);
});

test.each([
  [{ data: { snapshot: true } }, "containers.exec"],
  [{ writeBack: { composeFile: true } }, "containers.exec"],
  [{ writeBack: { git: { repositoryRef: { name: "stacks" }, paths: ["compose.yaml"] } } }, "settings.modify"],
])("a policy with %j needs %s", async (spec, permission) => {
  const token = await server.addUser(name, "operator");
  const body = {
    apiVersion,
    kind: UpdatePolicy.kind,
    metadata: { name },
    spec: { mode: "manual", containerSelector: { names: [name] }, ...spec },
  };
  const create = () => server.call("POST", `/apis/${apiVersion}/updatepolicies`, { token, body });
  expect(await create()).toMatchObject({ status: 403, body: { message: expect.stringContaining(permission) } });
  await server.client.create(Role, { metadata: { name }, spec: { permissions: [permission] } });
  await server.client.create(RoleBinding, {
    metadata: { name },
    spec: { role: name, subjects: [{ kind: "User", name }] },
  });
  expect((await create()).status).toBe(201);
});

test.each([
  [{ data: { maxSize: "10GB" } }, "a size such as 500Mi or 10Gi"],
  [
    { writeBack: { git: { repositoryRef: { name: "stacks" }, paths: ["../compose.yaml"] } } },
    "from the top of the repository",
  ],
])("a policy with %j is refused", async (spec, message) => {
  await expect(createPolicy(server, name, spec)).rejects.toThrow(message);
});

// These skip time, after which no host can enroll with a certificate that is valid yet.
test("a member whose image comes later is waited for, and found with no further scan", async () => {
  const host = await setUp({});
  await publish("app", "1.0.1");
  await scan();
  await host.shows("app", { reason: "WaitingForStack", stack: { waitingFor: ["worker"] } });
  expect((await sentinelctl(server, ["plan", `${name}/app`, "-o", "wide"])).out).toMatch(
    /Wait .* It waits for the image of worker/,
  );
  expect([await rolloutsOf(server, name), host.requests()]).toEqual([[], []]);
  await publish("worker", "1.0.1");
  clock.skip(20_000);
  expect((await host.answer()).members).toHaveLength(1);
});

test("a release that a member never gets goes on only with approval", async () => {
  const host = await setUp({});
  await publish("app", "1.0.1");
  await scan();
  await host.shows("app", { reason: "WaitingForStack" });
  // A check that is under way would time out.
  await expect
    .poll(async () => {
      const [app, worker] = await Promise.all(
        ["app:1.0.1", "worker:1.0.0"].map((each) =>
          server.client.get(Image, imageName(`${registry.host}/${name}/${each}`)),
        ),
      );
      return worker.status.lastCheck >= app.status.firstSeen && worker.status.checkRequest === worker.spec.checkRequest;
    })
    .toBe(true);
  clock.skip(3_600_000);
  await phases().toEqual(["AwaitingApproval"]);
  expect((await rolloutsOf(server, name))[0].status.message).toMatch(/^worker of the same release would stay behind/);
});
