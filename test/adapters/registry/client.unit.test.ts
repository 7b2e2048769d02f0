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

describe("a refusal", () => {
  const refusing = (status, body) => serve((_call, response) => response.writeHead(status).end(JSON.stringify(body)));

  test.each([
    [
      412,
      { errors: [{ code: "PROJECTPOLICYVIOLATION", message: "not\nsigned" }] },
      "(PROJECTPOLICYVIOLATION: not signed)",
    ],
    [403, { errors: [{ code: "DENIED", message: "billing is disabled" }] }, "(DENIED: billing is disabled)"],
    [500, { message: "see https://s3.test/a?X-Amz-Signature=1" }, "(see https://s3.test/a)"],
    [400, { details: "hunter2 is wrong" }, "(*** is wrong)"],
  ])("with %i shows the registry's reason, and no secret", async (status, body, words) => {
    const { host } = await refusing(status, body);
    const credentials = { username: "u", password: "hunter2" };
    await expect(newClient().digest({ host, credentials })).rejects.toThrow(words);
  });

  test("is cut short, however much the registry says", async () => {
    const { host } = await refusing(412, { message: "x".repeat(100_000) });
    expect(
      (
        await newClient()
          .digest({ host })
          .catch((error) => error)
      ).message.length,
    ).toBeLessThan(500);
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
