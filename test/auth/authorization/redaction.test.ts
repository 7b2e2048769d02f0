import { beforeAll, expect, test } from "vitest";
import { ContainerUpdate, Role } from "../../../src/api/index.js";
import { type ApiCaller, sharedWorld, team } from "./world.js";

const world = sharedWorld();
let historian: ApiCaller;

/** Each text that a container printed starts with "printed-", so that one search finds a leak. */
function recordOutput(host: string, text = host) {
  const hooks = [{ phase: "pre-update", exitCode: 3, output: `printed-hook-${text}` }];
  return world.server.services.objects.transact((transaction) =>
    transaction.setStatus(ContainerUpdate, `${host}-web-${host}`, { logs: `printed-log-${text}`, hooks }),
  );
}

const printedIn = (value: unknown) => JSON.stringify(value).match(/printed-[\w-]+/g) ?? [];
const query = (who: ApiCaller, fields: object) =>
  who.call("GET", `/api/query?q=${encodeURIComponent(JSON.stringify({ resource: "containerupdates", ...fields }))}`);

beforeAll(async () => {
  await recordOutput("inside");
  await recordOutput("outside");
  historian = await world.bound("historian", ["history.view"]);
});

test.each([
  ["one object", "containerupdates/inside-web-inside", {}],
  ["its status", "containerupdates/inside-web-inside/status", {}],
  ["a list", "containerupdates", {}],
  ["a table", "containerupdates?includeObject=Object", { accept: "application/json;as=Table;v=v1;g=meta.k8s.io" }],
  ["a query", `/api/query?q=${encodeURIComponent('{"resource":"containerupdates"}')}`, {}],
])("without logs.view, %s has a hook's exit code but no logs or output", async (_what, path, headers) => {
  const { body } = await historian.call("GET", path, undefined, headers);
  expect(JSON.stringify(body)).toContain('"exitCode":3');
  expect(printedIn(body)).toEqual([]);
  expect(printedIn((await world.admin.call("GET", path, undefined, headers)).body)).toContain("printed-log-inside");
});

test("a query cannot search, filter or count by hidden logs", async () => {
  const total = async (who: ApiCaller, fields: object) => (await query(who, fields)).body.answers[0].result.total;
  for (const fields of [
    { search: "log-inside", searchIn: ["status.logs"] },
    { where: [{ field: "status.logs", in: ["printed-log-inside"] }] },
  ])
    expect([await total(world.admin, fields), await total(historian, fields)]).toEqual([1, 0]);
  expect(printedIn((await query(historian, { limit: 0, countBy: ["status.logs"] })).body)).toEqual([]);
});

test("logs.view in a scope shows the logs of that scope only", async () => {
  const who = await world.bound("partly", ["history.view"]);
  await world.bind("partly", ["logs.view"], team, "partly-logs");
  const { body } = await who.call("GET", "containerupdates");
  expect(body.items).toHaveLength(4);
  expect(printedIn(body).sort()).toEqual(["printed-hook-inside", "printed-log-inside"]);
});

test("an open watch stops showing logs when its user loses logs.view", async () => {
  const watch = await world.watch(await world.bound("demoted", ["history.view", "logs.view"]), "containerupdates");
  await expect.poll(() => watch.events.length).toBe(4);
  expect(printedIn(watch.events)).toContain("printed-log-outside");
  await world.server.client.patch(Role, "demoted", { spec: { permissions: ["history.view"] } });
  await recordOutput("outside", "later");
  await expect.poll(watch.seen).toContain("MODIFIED outside-web-outside");
  expect(printedIn(watch.events.slice(4))).toEqual([]);
  watch.close();
});
