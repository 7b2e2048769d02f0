/** Ways to learn a Secret's values without reading them. */
import { beforeAll, describe, expect, test } from "vitest";
import { apiVersion, Connector, GitRepository, hour, Notifier, Registry, Secret } from "../../../src/api/index.js";
import { skippingClock } from "../../clock.js";
import { type ApiCaller, sharedWorld } from "./world.js";

const clock = skippingClock();
const world = sharedWorld({ SENTINEL_GOTIFY_URL: "http://127.0.0.1:1", SENTINEL_GOTIFY_TOKEN: "gotify" }, clock);
const stringData = { username: "robot", password: "hunter2" };
const registry = async (by: ApiCaller, name: string, port: number, secret = name) =>
  (await by.create(Registry, name, { spec: { host: `127.0.0.1:${port}`, secretRef: { name: secret } } })).status;

describe("somebody with settings.modify alone", () => {
  let who: ApiCaller;
  beforeAll(async () => {
    who = await world.bound("settler", ["settings.view", "settings.modify"]);
    await world.admin.create(Secret, "theirs", { stringData });
  });

  test.each([
    ["merge-patch+json", (password) => ({ stringData: { password } })],
    ["json-patch+json", (value) => [{ op: "replace", path: "/stringData/password", value }]],
    [
      "apply-patch+yaml",
      (password) => ({ apiVersion, kind: "Secret", metadata: { name: "theirs" }, stringData: { password } }),
    ],
  ])("cannot tell a right guess from a wrong one by %s", async (type, bodyOf) => {
    const guess = async (value: string) => {
      const headers = { "content-type": `application/${type}` };
      const { body } = await who.call("PATCH", "secrets/theirs?dryRun=All&fieldManager=x", bodyOf(value), headers);
      return body;
    };
    expect(await guess("hunter2")).toEqual(await guess("hunter3"));
    expect((await guess("hunter2")).code).toBeOneOf([403, 409]);
  });

  test("cannot leave an object in wait for a Secret that an admin is yet to make", async () => {
    await who.create(Secret, "awaited", { stringData });
    expect(await registry(who, "lurker", 2, "awaited")).toBe(201);
    expect(await who.status("DELETE", "secrets/awaited")).toBe(200);
    const { body } = await world.admin.create(Secret, "awaited", { stringData });
    expect(body).toMatchObject({ code: 409, message: expect.stringContaining('Registry "lurker"') });
    await world.admin.call("DELETE", "registries/lurker");
    expect((await world.admin.create(Secret, "awaited", { stringData })).status).toBe(201);
  });

  test("cannot remove or imitate what the variables declare, which the next start would fill", async () => {
    const labels = { "sentinel.dev/declared-by": "environment" };
    expect(await who.status("DELETE", "notifiers/env-gotify")).toBe(403);
    expect(await who.status("PATCH", "secrets/env-gotify", { metadata: { labels: null } })).toBe(403);
    expect((await who.create(Secret, "env-portainer", { stringData }, { labels })).status).toBe(403);
    expect(await who.status("PATCH", "notifiers/env-gotify", { metadata: { labels: { a: "b" } } })).toBe(200);
  });
});

describe("even an admin", () => {
  const move = (port: number) =>
    world.admin.status("PATCH", "registries/moved", { spec: { host: `127.0.0.1:${port}` } });

  beforeAll(async () => {
    for (const name of ["moved", "unused"]) await world.admin.create(Secret, name, { stringData });
    await registry(world.admin, "moved", 1);
    await world.admin.create(Secret, "chat", { stringData: { url: "http://127.0.0.1:1", token: "one" } });
    clock.skip(hour);
  });

  test("cannot send a Secret to a new address, by any kind", async () => {
    expect(await move(2)).toBe(403);
    const [url, secretRef] = ["http://127.0.0.1:2/x", { name: "moved" }];
    const email = { host: "127.0.0.1", port: 2, from: "a@example.com" };
    for (const [kind, spec] of [
      [Notifier, { type: "Gotify", url }],
      [Notifier, { type: "Email", email: { ...email, to: ["b@example.com"] } }],
      [Connector, { type: "Portainer", url }],
      [GitRepository, { url }],
    ]) {
      const { body } = await world.admin.create(kind, "x", { spec: { ...spec, secretRef } });
      expect(body).toMatchObject({ code: 403, message: expect.stringContaining('Secret "moved"') });
    }
    expect(await world.admin.status("PATCH", "settings/default", { spec: { smtp: { ...email, secretRef } } })).toBe(
      403,
    );
  });

  test("cannot do so by deleting what names it, or by giving only some of its values", async () => {
    await world.admin.call("DELETE", "registries/moved");
    await world.admin.call("PATCH", "secrets/moved", { stringData: { username: "other" } });
    expect(await registry(world.admin, "moved", 2)).toBe(403);
    expect(await registry(world.admin, "moved", 1)).toBe(201);
  });

  test("cannot change a Secret's url and keep its token", async () => {
    const url = "http://127.0.0.1:2";
    expect(await world.admin.status("PATCH", "secrets/chat", { stringData: { token: "two" } })).toBe(200);
    expect(await world.admin.status("PATCH", "secrets/chat", { stringData: { url } })).toBe(403);
    expect(await world.admin.status("PATCH", "secrets/chat", { stringData: { url, token: "two" } })).toBe(200);
  });

  test("can edit the rest, use a Secret for the first time, and move one after giving its values again", async () => {
    expect(await world.admin.status("PATCH", "registries/moved", { spec: { concurrency: 2 } })).toBe(200);
    expect(await registry(world.admin, "unused", 3)).toBe(201);
    const again = { stringData: { ...stringData, username: "other" } };
    await world.admin.call("PATCH", "secrets/moved?dryRun=All", again);
    expect(await move(2)).toBe(403);
    await world.admin.call("PATCH", "secrets/moved", again);
    expect(await move(2)).toBe(200);
    clock.skip(hour);
    expect(await move(4)).toBe(403);
  });
});
