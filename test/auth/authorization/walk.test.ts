/** Calls every route and every verb of every kind as each sort of caller, and compares the replies with the table. */
import { beforeAll, expect, test } from "vitest";
import { apiVersion, Host, kinds } from "../../../src/api/index.js";
import { routes } from "../../../src/server/app.js";
import { kindTable, type MinRole, routeTable, verbTable } from "./table.js";
import { type ApiCaller, api, callerOf, sharedWorld, team } from "./world.js";

const world = sharedWorld({ SENTINEL_RATE_LIMIT_SIGN_IN: "0" });
const ranks: MinRole[] = ["anyone", "user", "viewer", "operator", "admin"];
let callers: ApiCaller[];
let scoped: ApiCaller;

const rows = routeTable.flatMap(([minRole, scope, lines]) =>
  lines.split("\n").map((line) => ({ route: line.trim(), least: minRole, scope })),
);

beforeAll(async () => {
  const roles = ["none", "viewer", "operator", "admin"];
  callers = [callerOf(world.server, null), ...(await Promise.all(roles.map((role) => world.user(`a-${role}`, role))))];
  scoped = await world.bound("scoped", "admin", team);
});

/** Gives the status and the text. Of a stream, it takes what comes first. */
async function request({ token }: ApiCaller, route: string, name = "missing", query = "") {
  const [method, pattern] = route.split(" ");
  const path = pattern.replace("~", api).replace(/[:*]\w+/g, name);
  const response = await fetch(world.server.url + path + query, {
    method,
    redirect: "manual",
    body: method === "GET" ? undefined : "{}",
    headers: {
      accept: "application/json",
      "content-type": method === "PATCH" ? "application/merge-patch+json" : "application/json",
      ...(token && { authorization: `Bearer ${token}` }),
    },
  });
  const endless = query.includes("watch") || response.headers.get("content-type")?.includes("event-stream");
  const text = endless ? await response.body.cancel().then(() => "") : await response.text();
  const { status } = response;
  expect(status, `${route}: ${text}`).not.toBe(500);
  // An open route may refuse for reasons of its own, and then asks for no token, or for one of its own.
  const outcome =
    status === 401 && response.headers.get("www-authenticate") === 'Bearer realm="Sentinel"'
      ? "asked to sign in"
      : status;
  return { status, text, passed: outcome !== "asked to sign in" && status !== 403, outcome };
}

async function expectMinRole(route: string, minRole: MinRole, query?: string) {
  const outcomes = [];
  for (const caller of callers) {
    const { passed, outcome } = await request(caller, route, "missing", query);
    outcomes.push(passed || (minRole === "anyone" && outcome === 403) ? "through" : outcome);
  }
  const expected = ranks.map((_, at) => (at >= ranks.indexOf(minRole) ? "through" : at ? 403 : "asked to sign in"));
  expect(outcomes, route).toEqual(expected);
}

test("the table has every route and every kind, and no others", () => {
  const served = routes.map(({ method, path }) => `${method.toUpperCase()} ${path.replace(api, "~")}`);
  const known = [...rows.map(({ route }) => route), ...Object.keys(verbTable)];
  expect(served.toSorted(), "Say in test/permissions/table.ts who may call each route").toEqual(known.toSorted());
  expect(kinds.map(({ plural }) => plural).toSorted()).toEqual(Object.keys(kindTable).toSorted());
  const unsaid = rows.filter(({ least: minRole, scope }) => ranks.indexOf(minRole) > 1 && !scope);
  expect(unsaid).toEqual([]);
});

test("a path that is no route is closed to a stranger too", async () => {
  expect((await request(callers[0], "POST /api/no-such-thing")).outcome).toBe("asked to sign in");
});

test.each(kinds)("the verbs of $plural", async ({ plural, hasStatus }) => {
  const [read, write, scope] = kindTable[plural];
  const verbs = Object.entries(verbTable).filter(([route]) => hasStatus || !route.endsWith("/status"));
  for (const [pattern, column] of verbs) {
    const route = pattern.replace(":plural", plural);
    await expectMinRole(route, { read, write, status: "admin" }[column]);
    const { passed, text } = await request(scoped, route);
    expect(passed, `${route}, scoped`).toBe(column === "read" ? scope !== "closed" : column === scope);
    expect(text).not.toContain("outside");
  }
  await expectMinRole(`GET ~/${plural}`, read, "?watch=1");
  expect((await request(scoped, `GET ~/${plural}`, "", "?watch=1")).passed).toBe(scope !== "closed");
});

test.each(rows)("$route", async ({ route, least: minRole, scope }) => {
  await expectMinRole(route, minRole);
  const named = (side: string) => (route.includes("/containers/:") ? `${side}.web` : side);
  if (scope === "target") {
    expect((await request(scoped, route, named("outside"))).status).toBe(404);
    // With no agent behind it, this one answers at once, and it may be removed.
    const draft = { apiVersion, kind: "Host", metadata: { name: "spare", labels: team.hostSelector.matchLabels } };
    await world.server.services.objects.transact((each) => each.find(Host, "spare") ?? each.create(Host, draft));
    const { status, text } = await request(scoped, route, route.includes("/hosts/") ? "spare" : named("inside"));
    expect([401, 403, 404], text).not.toContain(status);
    return;
  }
  const { passed, text } = await request(scoped, route, "default");
  if (scope) expect(passed).toBe(scope === "filtered");
  // The descriptions of the kinds have that word in their prose.
  if (!route.includes("openapi")) expect(text).not.toContain("outside");
});
