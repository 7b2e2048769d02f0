import { expect, test } from "vitest";
import { minute, systemClock } from "../../../src/api/index.js";
import { serve } from "../http/serve.js";
import { newClient } from "./client.js";

const pageAt = (page) => `/v2/team/app/tags/list?last=${page}&n=100`;
const pageOf = ({ url }) => Number(new URL(url, "http://x").searchParams.get("last") ?? 0);
const versions = (count) => Array.from({ length: count }, (_, page) => `1.0.${page}`);

/** One version on each page. `refuse` may answer a request instead. */
const paged = (linkAfter, refuse = (_call, _response) => false) =>
  serve((call, response) => {
    if (refuse(call, response)) return;
    if (call.url.includes("/manifests/"))
      return response.writeHead(200, { "docker-content-digest": `sha256:${"a".repeat(64)}` }).end();
    if (!call.url.startsWith("/v2/team/app/tags/list")) return response.writeHead(404).end();
    const link = linkAfter(pageOf(call));
    response.writeHead(200, link ? { link: `<${link}>; rel="next"` } : {});
    response.end(JSON.stringify({ tags: [`1.0.${pageOf(call)}`, "pr-7", "not a tag", 7] }));
  });

test.each([
  ["a path", pageAt],
  ["a path that lacks the first segment", (page) => pageAt(page).replace("team/", "")],
  ["the registry's name behind its proxy", (page) => `http://registry.invalid:5000${pageAt(page)}`],
  ["a query alone", (page) => `?last=${page}`],
])("pages are followed to the end if the link is %s, and only versions are kept", async (_name, linkTo) => {
  const { host } = await paged((page) => page < 2 && linkTo(page + 1));
  expect(await newClient().tags({ host })).toEqual({ tags: versions(3) });
});

test.each([
  ["loop", () => pageAt(1)],
  ["another host", () => "http://elsewhere.invalid/more"],
  ["over 5000 pages", (page) => pageAt(page + 1)],
])("an incomplete list says why: %s", async (why, linkAfter) => {
  const { host } = await paged(linkAfter);
  expect((await newClient().tags({ host })).incomplete).toContain(why);
});

test("a full page with no link is not the last", async () => {
  const all = versions(2500);
  const { host } = await serve(({ url }, response) => {
    const from = all.indexOf(new URL(url, "http://x").searchParams.get("last")) + 1;
    response.end(JSON.stringify({ tags: all.slice(from, from + 1000) }));
  });
  expect(await newClient().tags({ host })).toEqual({ tags: all });
});

test("the newest release is found after 200,000 other tags in one reply", async () => {
  const others = Array.from({ length: 200_000 }, (_, n) => `commit-${n.toString(16).padStart(40, "a")}`);
  const { host } = await serve((_call, response) =>
    response.end(JSON.stringify({ tags: ["1.0.0", ...others, "1.0.1"] })),
  );
  expect(await newClient().tags({ host })).toEqual({ tags: versions(2) });
});

test.each([
  ['{"name":"team/app","tags":null}', undefined],
  ['{"tags":["1.0.0","1.', "not JSON"],
  ["<html>", "not JSON"],
  ['{"name":"tags"}', "no list of tags"],
  ['{"tags":"1.0.0"}', "no list of tags"],
])("the reply %s", async (body, problem) => {
  const { host } = await serve((_call, response) => response.end(body));
  const listing = newClient().tags({ host });
  if (problem) await expect(listing).rejects.toThrow(problem);
  else expect(await listing).toEqual({ tags: [] });
});

test.each([
  [429, "RateLimited"],
  [502, "Unreachable"],
])("after a %i, the list goes on from that page, and other checks go on meanwhile", async (status, reason) => {
  let refusals = 1;
  const { host, seen } = await paged(
    (page) => page < 30 && pageAt(page + 1),
    (call, response) => pageOf(call) === 9 && refusals-- > 0 && response.writeHead(status).end(),
  );
  const clock = { time: 0, now: () => clock.time, after: systemClock.after };
  const { tags, digest } = newClient({ clock });
  await expect(tags({ host })).rejects.toMatchObject({ reason });
  if (status === 429) await expect(tags({ host })).rejects.toMatchObject({ reason });
  expect(seen).toHaveLength(10);
  expect(await digest({ host })).toMatch(/^sha256:/);
  clock.time += minute;
  seen.length = 0;
  expect(await tags({ host })).toEqual({ tags: versions(31) });
  expect([pageOf(seen[0]), seen.length]).toEqual([9, 22]);
});

test("checks share a list that is recent enough, or that is for the same request", async () => {
  const { host, seen } = await paged(() => undefined);
  const clock = { time: 100, now: () => clock.time, after: systemClock.after };
  const { tags } = newClient({ clock });
  const listsAfter = async (...all) => (await Promise.all(all.map((each) => tags({ host }, each)))) && seen.length;
  expect(await listsAfter({ since: 100 }, { since: 101 })).toBe(1);
  clock.time = 200;
  expect(await listsAfter({ since: 100 })).toBe(1);
  expect(await listsAfter({ since: 200 })).toBe(2);
  expect(await listsAfter({ since: 200, request: "scan" })).toBe(3);
  expect(await listsAfter({ since: 300, request: "scan" })).toBe(3);
  expect(await listsAfter({ since: 200, request: "push" }, { since: 200, request: "later push" })).toBe(5);
});
