import { afterAll, beforeAll, expect, test } from "vitest";
import { apiVersion, Host, RoleBinding, UpdatePolicy, User } from "../../src/api/index.js";
import { connectHost, containerInfo } from "../server/agents.js";
import { startServer, type TestServer } from "../server/index.js";

let server: TestServer;
let hosts: Awaited<ReturnType<typeof connectHost>>[];
let team: string;

const pathOf = (queries: unknown[]) =>
  `/api/query?${new URLSearchParams(queries.map((query) => ["q", JSON.stringify(query)]))}`;
const ask = async (query: object, token?: string) =>
  (await server.call("GET", pathOf([query]), { token })).body.answers[0];
const namesIn = ({ result }) => result.items.map(({ metadata }) => metadata.name);

async function watch(queries: object[], token = server.token) {
  const stopping = new AbortController();
  const response = await fetch(`${server.url}${pathOf(queries)}&watch=true`, {
    headers: { authorization: `Bearer ${token}` },
    signal: stopping.signal,
  });
  let text = "";
  const read = async () => {
    for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) text += chunk;
  };
  return {
    ended: read().catch((error) => expect(error.name).toBe("AbortError")),
    answers: () =>
      text
        .split("\n")
        .slice(0, -1)
        .filter(Boolean)
        .map((line) => JSON.parse(line)),
    stop: () => stopping.abort(),
  };
}

beforeAll(async () => {
  server = await startServer();
  const containers = [
    containerInfo("web", { labels: { "com.example/team": "Shop" } }),
    containerInfo("db", { state: "exited" }),
  ];
  hosts = [];
  for (const name of ["a", "b", "c"])
    hosts.push(await connectHost(server, name, containers, { labels: { env: name === "c" ? "test" : "prod" } }));
  team = await server.addUser("team", "none");
  const spec = {
    role: "operator",
    subjects: [{ kind: "User" as const, name: "team" }],
    scope: { hostSelector: { names: ["c"] } },
  };
  await server.client.create(RoleBinding, { metadata: { name: "team" }, spec });
});

afterAll(async () => {
  for (const host of hosts) host.close();
  await server.stop();
});

test("a page is cut from the sorted matches, and the totals count them all", async () => {
  const answer = await ask({
    resource: "containers",
    sort: ["spec.name", "-spec.host"],
    offset: 2,
    limit: 2,
    countBy: ["status.state"],
  });
  expect(namesIn(answer)).toEqual(["a.db", "c.web"]);
  expect(answer.result).toMatchObject({ total: 6, counts: { "status.state": { running: 3, exited: 3 } } });
});

test.each([
  [
    { resource: "containers", search: "shop B.", searchIn: ["metadata.name", "status.labels[com.example/team]"] },
    ["b.web"],
  ],
  [
    {
      resource: "containers",
      where: [
        { field: "spec.host", above: "a", below: "c" },
        { field: "status.state", notIn: ["exited"] },
      ],
    },
    ["b.web"],
  ],
  [
    {
      resource: "hosts",
      where: [{ field: "status.conditions.Ready.status", in: ["True"] }],
      labelSelector: "env=test",
    },
    ["c"],
  ],
  [{ resource: "hosts", search: "env=prod", searchIn: ["metadata.labels"] }, ["a", "b"]],
  [{ resource: "hosts", newestBy: "metadata.labels.env" }, ["b", "c"]],
  [{ resource: "hosts", where: [{ field: "constructor.name", notIn: [""] }] }, []],
])("%j", async (query, names) => {
  expect(namesIn(await ask(query))).toEqual(names);
});

test.each([
  [[], "from 1 to 24 times"],
  [Array(25).fill({ resource: "hosts" }), "from 1 to 24 times"],
  [[{ resource: "pods" }], "resource must be"],
  [[{ resource: "hosts", limit: 501 }], "limit must be a whole number from 0 to 500"],
  [[{ resource: "hosts", serch: "a" }], "serch is missing, or is not a field"],
  [[{ resource: "audit", parameters: { usr: "a" } }], "parameters.usr is not a parameter of the audit log"],
  [[null], "resource is missing"],
])("a bad request is refused: %#", async (queries, why) => {
  expect(await server.call("GET", pathOf(queries))).toMatchObject({
    status: 400,
    body: { error: expect.stringContaining(why) },
  });
});

test("a scoped caller's pages and totals hold only the scope, and a refusal spoils only its own query", async () => {
  const queries = [
    { resource: "users" },
    { resource: "containers", countBy: ["spec.host"] },
    { resource: "hosts", sort: ["a b"] },
  ];
  const [users, containers, malformed] = (await server.call("GET", pathOf(queries), { token: team })).body.answers;
  expect([users.error.code, malformed.error.code]).toEqual([403, 400]);
  expect(containers.result).toMatchObject({ total: 2, scoped: { "containers.update": ["c.db", "c.web"] } });
  expect(containers.result.counts).toEqual({ "spec.host": { c: 2 } });
});

test("a stream sends an answer again only when it differs", async () => {
  const stream = await watch([
    { resource: "hosts", limit: 0 },
    { resource: "updatepolicies", limit: 0 },
  ]);
  const totals = () => stream.answers().map(({ index, result }) => `${index}:${result.total}`);
  await expect.poll(totals).toEqual(["0:3", "1:0"]);
  await server.client.patch(Host, "a", { metadata: { labels: { rack: "1" } } });
  await server.client.create(UpdatePolicy, {
    metadata: { name: "first" },
    spec: { mode: "pinned", priority: 5, hostSelector: { names: ["a"] } },
  });
  await expect.poll(totals).toEqual(["0:3", "1:0", "1:1"]);
  stream.stop();
});

test("a stream ends when its user is disabled", async () => {
  const stream = await watch([{ resource: "hosts", limit: 0 }], await server.addUser("leaver", "viewer"));
  await expect.poll(stream.answers).toHaveLength(1);
  await server.client.patch(User, "leaver", { spec: { disabled: true } });
  await stream.ended;
});

test("the audit log is followed, paged, and shown only as far as the caller may see it", async () => {
  const query = { resource: "audit", parameters: { action: "create", q: "followed-" }, limit: 2 };
  const stream = await watch([query], await server.addUser("reader", "viewer"));
  const latest = () => stream.answers().at(-1)?.result;
  const targets = () => latest()?.items.map(({ target }) => target);
  await expect.poll(targets).toEqual([]);
  await server.client.create(Host, { metadata: { name: "followed-1" } });
  await expect.poll(targets).toEqual(["hosts/followed-1"]);
  await server.client.create(Host, { metadata: { name: "followed-2" } });
  await server.client.create(User, { metadata: { name: "followed-user" }, spec: { role: "none" } });
  await server.client.create(Host, { metadata: { name: "followed-3" } });
  await expect.poll(targets).toEqual(["hosts/followed-3", "hosts/followed-2"]);
  expect(latest().items[0]).not.toHaveProperty("address");
  const older = await ask({ ...query, parameters: { ...query.parameters, before: latest().next } });
  expect(older.result).toEqual({ items: [expect.objectContaining({ target: "hosts/followed-1" })] });

  expect((await ask(query, team)).error.code).toBe(403);
  expect((await ask({ ...query, parameters: { since: "soon" } })).error.code).toBe(400);
  await server.client.patch(User, "reader", { spec: { role: "none" } });
  await stream.ended;
});

const policy = (spec: object) => ({ apiVersion, kind: "UpdatePolicy", metadata: { name: "draft" }, spec });
const preview = (body: object, token?: string) => server.call("POST", "/api/preview?dryRun=All", { body, token });

test("a preview says what a policy would select and govern, and stores nothing", async () => {
  const { selection } = (await preview(policy({ mode: "auto", containerSelector: { names: ["web"] } }))).body;
  expect(selection).toMatchObject({ containers: 3, hosts: 3, governed: 2 });
  expect(selection.items.map(({ host, mode, policy }) => `${host} ${mode} ${policy}`)).toEqual([
    "a pinned first",
    "b auto draft",
    "c auto draft",
  ]);
  expect((await ask({ resource: "updatepolicies" })).result.total).toBe(1);
});

test("a preview gives the causes of a refusal, and needs the right to write", async () => {
  expect((await preview(policy({ mode: "sometimes" }))).body).toMatchObject({ causes: [{ field: "spec.mode" }] });
  expect((await preview(policy({ mode: "auto" }), team)).status).toBe(403);
  expect(
    (await preview(policy({ mode: "auto", hostSelector: { names: ["c"] } }), team)).body.selection.containers,
  ).toBe(2);
  expect((await server.call("POST", "/api/preview", { body: policy({ mode: "auto" }) })).status).toBe(400);
});
