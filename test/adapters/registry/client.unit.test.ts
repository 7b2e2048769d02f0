import { describe, expect, test } from "vitest";
import { systemClock } from "../../../src/api/index.js";
import { fakeNetwork } from "../http/fake-network.js";
import { serve } from "../http/serve.js";
import { newClient } from "./client.js";

test.each([
  ["<html>", "not JSON"],
  ['{"config":{}}', "content that is not sha256:"],
  ['{"schemaVersion":1}', "schema 1"],
])("the manifest %s is refused", async (body, words) => {
  const { host } = await serve((_call, response) => response.end(body));
  await expect(
    newClient().read({ host }, (repository) => repository.describe(`sha256:${"a".repeat(64)}`)),
  ).rejects.toMatchObject({
    reason: "InvalidResponse",
    message: expect.stringContaining(words),
  });
});

describe("logins", () => {
  test("a wrong password is sent once for each check", async () => {
    const { host, seen } = await serve((_call, response) =>
      response.writeHead(401, { "www-authenticate": "Basic realm=/" }).end(),
    );
    const { digest } = newClient();
    for (const _ of [1, 2, 3])
      await expect(digest({ host, credentials: { username: "u", password: "wrong" } })).rejects.toThrow("refused");
    expect(seen.filter(({ headers }) => headers.authorization)).toHaveLength(3);
  });

  test("the target of a redirect gets no login, even if it asks", async () => {
    const storage = await serve((_call, response) =>
      response.writeHead(401, { "www-authenticate": "Basic realm=/" }).end(),
    );
    const { host } = await serve(({ headers }, response) =>
      headers.authorization
        ? response.writeHead(307, { location: `${storage.url}/blob` }).end()
        : response.writeHead(401, { "www-authenticate": "Basic realm=/" }).end(),
    );
    await expect(newClient().digest({ host, credentials: { username: "u", password: "p" } })).rejects.toThrow();
    expect(storage.seen.map(({ headers }) => headers.authorization)).toEqual([undefined]);
  });

  test("a public registry cannot name a private token service", async () => {
    const { port } = await serve((_call, response) =>
      response.writeHead(401, { "www-authenticate": 'Bearer realm="http://lan.test/token"' }).end(),
    );
    const { outbound, dialled } = fakeNetwork(port, { "public.test": ["203.0.113.7"], "lan.test": ["10.0.0.5"] });
    const check = newClient({ outbound }).digest({ host: "public.test", insecure: true });
    await expect(check).rejects.toMatchObject({ reason: "Blocked" });
    expect(new Set(dialled)).toEqual(new Set(["203.0.113.7"]));
  });
});

describe("lists of tags", () => {
  const paged = (linkAfter) =>
    serve(({ url }, response) => {
      const page = Number(new URL(url, "http://x").searchParams.get("last") ?? 0);
      const link = linkAfter(page);
      response.writeHead(200, link ? { link: `<${link}>; rel="next"` } : {});
      response.end(JSON.stringify({ tags: [`1.0.${page}`, "not a tag", 7] }));
    });
  const pageAt = (page) => `/v2/team/app/tags/list?last=${page}&n=100`;

  test("pages are followed to the end", async () => {
    const { host } = await paged((page) => page < 2 && pageAt(page + 1));
    expect(await newClient().tags({ host })).toEqual({ tags: ["1.0.0", "1.0.1", "1.0.2"] });
  });

  test.each([
    ["loop", () => pageAt(1)],
    ["another host", () => `http://elsewhere.invalid${pageAt(1)}`],
    ["over 500 pages", (page) => pageAt(page + 1)],
  ])("an incomplete list says why: %s", async (why, linkAfter) => {
    const { host } = await paged(linkAfter);
    expect((await newClient().tags({ host })).incomplete).toContain(why);
  });
});

test("without Retry-After, each pause is longer than the last", async () => {
  const { host } = await serve((_call, response) => response.writeHead(429).end());
  const clock = { time: 0, now: () => clock.time, after: systemClock.after };
  const { digest } = newClient({ clock });
  for (const minPause of [5000, 10_000, 20_000]) {
    const { notBefore } = await digest({ host }).catch((error) => error);
    expect(notBefore - clock.time).toBeGreaterThanOrEqual(minPause);
    expect(notBefore - clock.time).toBeLessThanOrEqual(minPause * 1.2);
    clock.time = notBefore;
  }
});
