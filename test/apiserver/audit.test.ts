import { expect, test } from "vitest";
import { apiVersion, Secret, UpdatePolicy, User } from "../../src/api/index.js";
import { callerForRole, Directory } from "../../src/auth/index.js";
import { callerOf } from "../auth/authorization/world.js";
import { parseTable, sharedServer } from "../cli/harness.js";

const cli = sharedServer();
const user = async (name: string, role: string) => callerOf(cli.server, await cli.server.addUser(name, role));
const search = async (query: string, token?: string) =>
  (await cli.server.call("GET", `/api/audit?${query}`, { token })).body.items;
const manual = { spec: { mode: "manual" } };

test("each change has who, what, from where and the outcome; reads and dry runs have no entry", async () => {
  const caller = await user("olive", "operator");
  await caller.create(UpdatePolicy, "web", manual);
  await caller.call("GET", "updatepolicies");
  await caller.call("DELETE", "updatepolicies/web?dryRun=All");
  await caller.call("PATCH", "updatepolicies/web?dryRun=", { spec: { mode: "pinned" } });
  await caller.call("PATCH", "updatepolicies/web", { spec: { mode: "wrong" } });
  await caller.call("DELETE", "users/local-admin");
  await caller.call("GET", "users");
  await caller.call("DELETE", "updatepolicies/web");
  const entries = (await search("user=olive")).toReversed();
  expect(entries).toMatchObject([
    { action: "create", target: "updatepolicies/web", outcome: "success", status: 201 },
    {
      action: "patch",
      outcome: "success",
      changes: [expect.stringMatching(/^update updatepolicies\/web \(spec.mode/)],
    },
    { action: "patch", outcome: "failure", status: 422 },
    { action: "delete", target: "users/local-admin", outcome: "denied" },
    { action: "get", target: "users", outcome: "denied" },
    { action: "delete", outcome: "success", changes: ["delete updatepolicies/web"] },
  ]);
  for (const { address } of entries) expect(address).toMatch(/^127\./);
});

test("dryRun hides nothing on a route that has no dry run, and a new owner is named as a change", async () => {
  const caller = await user("dora", "admin");
  await caller.call("POST", "/api/auth/users/dora/unlock?dryRun=All");
  await caller.create(UpdatePolicy, "owned", manual);
  const ownerReferences = [{ apiVersion, kind: "Host", name: "gone", uid: "gone" }];
  await caller.call("PATCH", "updatepolicies/owned", { metadata: { ownerReferences } });
  expect(await search("user=dora")).toMatchObject([
    { changes: [expect.stringContaining("metadata.ownerReferences")] },
    { action: "create" },
    { action: "POST /api/auth/users/:id/unlock", outcome: "success" },
  ]);
});

test("sign-ins are recorded, failed ones too, and an anonymous caller's other requests are not", async () => {
  await user("sam", "viewer");
  await cli.server.call("PUT", `/apis/${apiVersion}/users/sam/password`, { body: { password: "right horse 1" } });
  for (const password of ["wrong horse 1", "right horse 1"])
    await cli.server.call("POST", "/login", { token: null, body: { username: "sam", password } });
  expect(await search("user=sam")).toMatchObject([{ outcome: "success" }, { outcome: "denied" }]);
  const [newest] = await search("limit=1");
  await cli.server.call("POST", "/api/scan", { token: null });
  await cli.server.call("POST", "/api/webhook", { token: null });
  expect(await search("limit=1")).toEqual([newest]);
});

test("a change made for somebody outside any request is recorded", async () => {
  const { objects } = cli.server.services;
  const caller = callerForRole(new Directory(objects.fleet), {
    username: "robot",
    role: "operator",
    declaredBy: "local-admin",
  });
  await objects.as(caller).create(UpdatePolicy, { metadata: { name: "synced" }, ...manual });
  expect(await search("user=robot")).toMatchObject([{ action: "create", target: "updatepolicies/synced" }]);
});

test("without users.manage one sees no accounts and no addresses but one's own", async () => {
  const { token } = await user("vera", "viewer");
  await cli.server.client.create(Secret, { metadata: { name: "seen" } });
  const entries = await search("", token);
  expect(entries.map(({ target }) => target)).toContain("secrets/seen");
  expect(JSON.stringify(entries)).not.toMatch(/users\/|"sam"|127\./);
  expect(await search("q=127.", token)).toEqual([]);
});

test("it is searched by field, text and time, a page at a time", async () => {
  const caller = await user("paige", "operator");
  for (const name of ["page-1", "page-2", "page-3"]) await caller.create(UpdatePolicy, name, manual);
  const first = (await cli.server.call("GET", "/api/audit?user=paige&limit=2")).body;
  expect(first.items.map(({ target }) => target)).toEqual(["updatepolicies/page-3", "updatepolicies/page-2"]);
  expect(await search(`user=paige&before=${first.next}`)).toMatchObject([{ target: "updatepolicies/page-1" }]);
  const counts = { "q=PAGE-2": 1, "target=updatepolicies": 3, "target=update": 0, "since=1h": 3, "until=1h": 0 };
  for (const [query, count] of Object.entries(counts)) expect(await search(`user=paige&${query}`)).toHaveLength(count);
  for (const query of ["since=yesterday", "outcome=fine", "before=x", "limit=1001", "user=a&user=b"])
    expect((await cli.server.call("GET", `/api/audit?${query}`)).status).toBe(400);
});

test("an export carries no formula, by the API or by sentinelctl", async () => {
  const caller = await user("formula", "operator");
  await cli.server.client.patch(User, "formula", { spec: { username: '=SUM(1,"2")' } });
  await caller.create(UpdatePolicy, "sum", manual);
  const { text, headers } = await cli.server.call("GET", "/api/audit/export?target=updatepolicies/sum");
  expect(headers.get("content-disposition")).toContain("audit.csv");
  expect(text.split("\r\n")).toEqual([
    expect.stringMatching(/^"time"/),
    expect.stringContaining(`"'=SUM(1,""2"")"`),
    "",
  ]);
  expect(await cli.ok("audit --target updatepolicies/sum -o csv")).toBe(text.replaceAll("\r", ""));
  const lines = await cli.ok("audit sum --action create -o jsonl");
  expect(JSON.parse(lines.split("\n")[0]).user).toBe('=SUM(1,"2")');
  const download = await fetch(`${cli.server.url}/api/audit/export?format=jsonl&q=sum&action=create`, {
    headers: { authorization: `Bearer ${cli.server.token}` },
  });
  expect(await download.text()).toBe(lines);
  await expect.poll(() => search("action=export-audit")).toHaveLength(2);
});

test("sentinelctl prints a table", async () => {
  expect(parseTable(await cli.ok("audit --user olive --outcome denied --limit 1"))).toEqual([
    ["TIME", "USER", "ADDRESS", "ACTION", "TARGET", "OUTCOME"],
    [expect.any(String), "olive", expect.any(String), "get", "users", "denied"],
  ]);
});

test("it survives a restart, and is bounded by count and by age", async () => {
  await cli.server.client.create(UpdatePolicy, { metadata: { name: "last" }, ...manual });
  await cli.server.restart({ SENTINEL_AUDIT_MAX_ENTRIES: "3" });
  expect(await search("")).toMatchObject([{ target: "updatepolicies/last" }, {}, {}]);
  await cli.server.restart({ SENTINEL_AUDIT_RETENTION: "1s" });
  await expect.poll(() => search("")).toEqual([]);
});
