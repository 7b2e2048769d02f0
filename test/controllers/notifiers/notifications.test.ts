import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { Event, Notification, Notifier, Secret } from "../../../src/api/index.js";
import { chatService, receiver } from "../../adapters/notifiers/chat-services.js";
import { sharedServer } from "../../cli/harness.js";
import { type Registry, startRegistry } from "../../lab/index.js";
import { connectHost } from "../../server/agents.js";
import { publishRelease } from "./releases.js";

const cli = sharedServer();
let registry: Registry;
beforeAll(async () => {
  registry = await startRegistry();
});
afterAll(() => registry?.stop());

async function listen(name, spec = {}) {
  const inbox = await receiver();
  const { client } = cli.server;
  await client.create(Notifier, { metadata: { name }, spec: { type: "Webhook", url: inbox.url, ...spec } });
  onTestFinished(() => client.delete(Notifier, name));
  const notifications = async () => (await client.list(Notification, { fieldSelector: `spec.notifier=${name}` })).items;
  return Object.assign(inbox, { filed: notifications, status: async () => (await client.get(Notifier, name)).status });
}

async function release(app, options?) {
  const offered = await publishRelease(cli.server, registry, app, options);
  onTestFinished(offered.close);
  return offered;
}

test("a rollout over three hosts gives one message for each event that a Notifier wants", async () => {
  const usual = await listen("usual");
  const picky = await listen("picky", { events: ["RolloutStarted", "RolloutSucceeded"], policies: ["we*"] });
  const elsewhere = await listen("elsewhere", { policies: ["db"] });
  const web = await release("web", { hosts: 3 });
  await expect.poll(usual.types).toEqual(["ApprovalNeeded"]);
  expect(usual.accepted[0].data.text).toContain(`sentinelctl approve ${web.rollout}`);
  await web.act("approve");
  for (const _host of web.hosts) await web.answer("success");
  await expect.poll(usual.types).toEqual(["ApprovalNeeded", "RolloutSucceeded"]);
  await expect.poll(picky.types).toEqual(["RolloutStarted", "RolloutSucceeded"]);
  expect(usual.accepted[1].data).toMatchObject({
    digest: web.next.digest,
    policy: "web",
    text: "3 containers updated. Containers: web-1/web, web-2/web, web-3/web.",
  });
  expect([(await usual.filed()).length, await elsewhere.filed()]).toEqual([2, []]);
});

test("each halt is notified once, on one line, and so is a failure that halts nothing", async () => {
  const inbox = await listen("halts");
  const api = await release("api", { policy: { mode: "auto" } });
  await api.answer("rollback", "It exited:\r\n\u001b[31mfatal");
  await expect.poll(inbox.types).toEqual(["RolloutHalted"]);
  expect(inbox.accepted[0].data).toMatchObject({
    severity: "Warning",
    text: expect.stringContaining("It exited: [31mfatal"),
  });
  await api.act("retry");
  await api.answer("rollback");
  await expect.poll(inbox.types).toEqual(["RolloutHalted", "RolloutHalted"]);
  await api.act("retry");
  await api.answer("failed", "The disk is full.");
  await expect.poll(inbox.types).toEqual(["RolloutHalted", "RolloutHalted", "RolloutFailing"]);
  expect(inbox.accepted[2].data.text).toContain("The disk is full.");
});

test("an update that a user asks for has its own notification", async () => {
  const inbox = await listen("own", { events: ["UpdateSucceeded", "UpdateFailed"] });
  const cache = await release("cache");
  for (const [host, outcome] of [
    ["cache-1", "success"],
    ["cache-2", "rollback"],
  ]) {
    await cli.server.call("POST", `/api/update/cache?host=${host}`);
    await cache.answer(outcome);
  }
  await expect.poll(() => inbox.types().sort()).toEqual(["UpdateFailed", "UpdateSucceeded"]);
});

test("a host is reported only when it has been offline for long enough, and then its return too", async () => {
  const events = ["HostOffline", "HostOnline"];
  const [eager, patient] = [await listen("eager", { events, downFor: "1s" }), await listen("patient", { events })];
  const about = () => eager.accepted.filter(({ data }) => data.host === "edge").map(({ type }) => type);
  const first = await connectHost(cli.server, "edge", []);
  first.close();
  await expect.poll(about).toContain("HostOffline");
  onTestFinished((await connectHost(cli.server, "edge", [], { identity: first.identity })).close);
  await expect.poll(() => about().slice(-2)).toEqual(events);
  expect(await patient.filed()).toEqual([]);
});

test("a message that the service refuses is abandoned, and the next is sent; a rate limit is obeyed", async () => {
  const inbox = await listen("fussy");
  inbox.reply = ({ data }) => [data.policy === "one" ? 400 : 200];
  await (await release("one", { hosts: 1 })).reaches("AwaitingApproval");
  await release("two", { hosts: 1 });
  await expect.poll(() => inbox.accepted.map(({ data }) => data.policy)).toEqual(["two"]);
  expect((await inbox.filed()).map(({ status }) => status)).toContainEqual(
    expect.objectContaining({ phase: "Failed", attempts: 3, message: expect.stringContaining("HTTP 400") }),
  );

  inbox.reply = () => [429, { "retry-after": "1800" }];
  await release("three", { hosts: 1 });
  await expect.poll(inbox.status).toMatchObject({ pending: 1, conditions: [{ reason: "RateLimited" }] });
  expect(Date.parse((await inbox.status()).retryAt) - Date.now()).toBeGreaterThan(1_500_000);
  inbox.reply = () => [200];
  await cli.ok("notifier test fussy");
  await expect.poll(() => inbox.accepted.at(-1).data.policy).toBe("three");
});

test("a restart loses no message, whether it was queued or had yet to be created, and repeats none", async () => {
  const { client } = cli.server;
  const [down, late, healthy] = [await listen("down"), await listen("late"), await listen("healthy")];
  down.reply = late.reply = () => [503];
  const job = await release("job", { policy: { mode: "auto" } });
  await job.answer("rollback");
  await expect.poll(healthy.status).toMatchObject({ lastDelivery: expect.any(String) });
  for (const inbox of [down, late])
    await expect.poll(inbox.status).toMatchObject({ pending: 1, conditions: [{ status: "False" }] });

  // As after a crash just past the write of the Rollout's status: there is no Event and no Notification.
  const { items } = await client.list(Event, { fieldSelector: `involvedObject.name=${job.rollout}` });
  for (const { metadata } of items) await client.delete(Event, metadata.name);
  await client.delete(Notification, (await late.filed())[0].metadata.name);
  await cli.server.halt();
  down.reply = late.reply = () => [200];
  await cli.server.start();

  for (const inbox of [down, late, healthy]) await expect.poll(inbox.types).toEqual(["RolloutHalted"]);
  expect(new Set(down.seen.map(({ headers }) => headers["webhook-id"])).size).toBe(1);
  expect([down.seen.length > 1, healthy.seen.length, (await healthy.filed()).length]).toEqual([true, 1, 1]);
});

test("variables declare Notifiers, which keep a user's edits and are deleted with the variables", async () => {
  const { client } = cli.server;
  const [gotify, hook] = [await chatService("Gotify"), await receiver()];
  const env = {
    SENTINEL_GOTIFY_URL: `${gotify.url}/gotify`,
    SENTINEL_GOTIFY_TOKEN: "As3cr3t",
    SENTINEL_WEBHOOK_URL: `${hook.url}/in?key=s3cr3t`,
  };
  await cli.server.restart({ ...env, SENTINEL_WEBHOOK_HEADERS: "X-One:1,X-Two:2" });
  for (const name of ["env-gotify", "env-webhook"]) await cli.ok(`notifier test ${name}`);
  expect([gotify.accepted.length, hook.seen]).toMatchObject([
    1,
    [{ url: "/in?key=s3cr3t", headers: { "x-two": "2" } }],
  ]);
  expect(await cli.ok("get notifiers,secrets -o yaml")).not.toContain("s3cr3t");

  await client.patch(Notifier, "env-webhook", { spec: { events: ["RolloutHalted"] } });
  await cli.server.restart({ SENTINEL_WEBHOOK_URL: hook.url });
  expect((await client.list(Notifier)).items).toMatchObject([{ spec: { type: "Webhook", events: ["RolloutHalted"] } }]);
  await expect.poll(async () => (await client.list(Secret)).items).toMatchObject([{ status: { keys: ["url"] } }]);

  await cli.server.halt();
  await expect(cli.server.start({ SENTINEL_GOTIFY_URL: gotify.url, SENTINEL_WEBHOOK_HEADERS: "oops" })).rejects.toThrow(
    /WEBHOOK_HEADERS must be Name:value.*GOTIFY_URL needs SENTINEL_GOTIFY_TOKEN/s,
  );
  await cli.server.start();
});
