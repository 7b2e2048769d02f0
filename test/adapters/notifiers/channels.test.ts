import { once } from "node:events";
import { join } from "node:path";
import { simpleParser } from "mailparser";
import { SMTPServer } from "smtp-server";
import { Webhook } from "standardwebhooks";
import { describe, expect, onTestFinished, test } from "vitest";
import { plainLine } from "../../../src/adapters/notifiers/text.js";
import { Notification, Notifier, ownerReference, Secret } from "../../../src/api/index.js";
import { openAuthority } from "../../../src/crypto/pki/index.js";
import { sharedServer } from "../../cli/harness.js";
import { chatService, receiver } from "./chat-services.js";

const cli = sharedServer();
let made = 0;

async function notifier(spec, stringData?) {
  const name = `n${++made}`;
  const { client } = cli.server;
  if (stringData) await client.create(Secret, { metadata: { name }, stringData });
  const secretRef = stringData && { name };
  const object = await client.create(Notifier, { metadata: { name }, spec: { ...spec, secretRef } });
  return {
    name,
    test: () => cli.run(`notifier test ${name}`),
    ready: async () => (await client.get(Notifier, name)).status.conditions[0],
    /** Queues a message as the controller would. */
    async enqueue(title, text) {
      const about = { notifier: name, event: "RolloutHalted", subject: { kind: "Rollout", name: "x" } };
      const spec = { ...about, severity: "Warning", title, text, time: new Date().toISOString() };
      const metadata = { generateName: "m-", ownerReferences: [ownerReference(object)] };
      const queued = await client.create(Notification, { metadata, spec });
      await expect
        .poll(async () => (await client.get(Notification, queued.metadata.name)).status.phase)
        .toBe("Delivered");
    },
  };
}

const setups = {
  Slack: (url) => [{}, { url: `${url}/services/T000/B000/s3cr3tpath\n` }],
  Discord: (url) => [{}, { url: `${url}/api/webhooks/123/s3cr3tpath` }],
  Ntfy: (url) => [{}, { url: `${url}/updates`, token: "tk_s3cr3t" }],
  Gotify: (url) => [{ url: `${url}/gotify/` }, { token: "As3cr3t" }],
  Telegram: (url) => [{ url, telegram: { chatID: "-100", threadID: 7 } }, { token: "123:s3cr3t" }],
};

async function chat(type, corrupt = (value) => value) {
  const service = await chatService(type);
  const [spec, values] = setups[type](service.url);
  const corrupted = Object.fromEntries(Object.entries(values).map(([key, value]) => [key, corrupt(value)]));
  return { ...service, ...(await notifier({ type, ...spec }, corrupted)) };
}

describe.each(Object.keys(setups))("%s", (type) => {
  test("accepts a test message, and the longest message", async () => {
    const { accepted, test, ready, enqueue } = await chat(type);
    await expect.poll(ready).toMatchObject({ status: "True", reason: "Configured" });
    expect(await test()).toMatchObject({ code: 0, stdout: "The test was delivered.\n" });
    expect(JSON.stringify(accepted)).toContain("A test from Sentinel");
    expect(await ready()).toMatchObject({ status: "True", reason: "Delivered" });
    await enqueue(plainLine("*".repeat(5000), 250), plainLine("😀".repeat(5000), 1000));
  });

  test("reports wrong credentials without repeating them", async () => {
    const { test, ready } = await chat(type, (value) => value.replace("s3cr3t", "wr0ngkey"));
    const { code, stderr } = await test();
    expect([code, (await ready()).status]).toEqual([1, "False"]);
    expect(stderr).toMatch(/was not delivered.*answered HTTP 40[134]/);
    expect(JSON.stringify([stderr, await ready(), cli.server.logs])).not.toContain("wr0ngkey");
  });
});

describe("text from a container", () => {
  const hostile = "<!channel> <@U1> @everyone [a](http://b.test) *c* /stop &amp;";
  const sent = async (type) => {
    const { accepted, enqueue } = await chat(type);
    await enqueue("Title", hostile);
    return accepted[0];
  };

  test("is escaped for Slack", async () => {
    expect(await sent("Slack")).toMatchObject({
      text: "Title\n&lt;!channel&gt; &lt;@U1&gt; @everyone [a](http://b.test) *c* /stop &amp;amp;",
      mrkdwn: false,
      link_names: false,
    });
  });

  test("is escaped for Discord, and may mention nobody", async () => {
    expect(await sent("Discord")).toMatchObject({
      content: `**Title**\n${String.raw`\<!channel\> \<\@U1\> \@everyone \[a\](http\://b.test) \*c\* /stop &amp;`}`,
      allowed_mentions: { parse: [] },
    });
  });

  test("has no mention, command or markup for Telegram", async () => {
    const message = await sent("Telegram");
    expect(message.text).not.toMatch(/@\w| \/\w/);
    expect(message.text.replaceAll("\u2060", "")).toBe(`Title\n${hostile}`);
    expect([message.parse_mode, message.message_thread_id]).toEqual([undefined, 7]);
  });

  test("goes as plain text to ntfy and Gotify", async () => {
    expect(await sent("Ntfy")).toEqual({ topic: "updates", title: "Title", message: hostile, priority: 4 });
    const extras = { "client::display": { contentType: "text/plain" } };
    expect(await sent("Gotify")).toEqual({ title: "Title", message: hostile, priority: 8, extras });
  });
});

describe("a webhook", () => {
  test("is signed as Standard Webhooks says, and has its own headers", async () => {
    const { url, seen } = await receiver();
    const signingKey = `whsec_${btoa("a key of thirty-two bytes, quite")}`;
    const hook = await notifier(
      { type: "Webhook", url },
      { signingKey, headers: "X-Team: a, b\nAuthorization: Bearer x\n" },
    );
    await hook.enqueue("Title", "Text é");
    const [{ body, headers }] = seen;
    expect(headers).toMatchObject({ "x-team": "a, b", authorization: "Bearer x" });
    expect(new Webhook(signingKey).verify(body, headers)).toMatchObject({
      type: "RolloutHalted",
      data: { text: "Text é" },
    });
    expect(() => new Webhook(signingKey).verify(body.replace("Text", "Next"), headers)).toThrow();
  });

  test("follows no redirect, and quotes no error that repeats its URL", async () => {
    const inbox = await receiver();
    const hook = await notifier({ type: "Webhook" }, { url: `${inbox.url}/s3cr3tpath` });
    inbox.reply = () => [307, { location: "/elsewhere" }];
    expect((await hook.test()).stderr).toContain("Redirects are not followed");
    expect(inbox.seen).toHaveLength(1);
    inbox.reply = () => [404, {}, '{"message": "No hook s3cr3tpath"}'];
    expect((await hook.test()).stderr).toMatch(/answered HTTP 404\. Check the address/);
  });
});

describe("email", () => {
  async function mailServer(options = {}) {
    const authority = await openAuthority(join(cli.server.folder, "mail-ca"), Date.now());
    const { certificate: cert, key } = authority.issueServer(["127.0.0.1"], Date.now());
    const mails = [];
    const logins = [];
    const smtp = new SMTPServer({
      cert,
      key,
      disableReverseLookup: true,
      closeTimeout: 1,
      onAuth({ username, password }, _session, done) {
        logins.push(username);
        done(password === "s3cr3t" ? null : new Error("Wrong password"), { user: username });
      },
      onRcptTo: ({ address }, _session, done) => done(address.startsWith("gone@") ? new Error("No such user") : null),
      onData: (stream, { secure, envelope }, done) =>
        simpleParser(stream).then((mail) => done(null, String(mails.push({ ...mail, secure, envelope })))),
      ...options,
    }).on("error", () => undefined);
    await once(smtp.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => smtp.close());
    const { port } = smtp.server.address();
    const email = { host: "127.0.0.1", port, from: "sentinel@example.com", to: ["ops@example.com"] };
    const add = (fields = {}, password = "s3cr3t", spec = { ca: authority.certificate }) =>
      notifier(
        { type: "Email", email: { ...email, ...fields }, ...spec },
        password ? { username: "u", password } : undefined,
      );
    return { mails, logins, add };
  }

  test.each(["StartTLS", "TLS"])("goes over %s, and a title adds no header", async (security) => {
    const { mails, add } = await mailServer({ secure: security === "TLS" });
    await (await add({ security })).enqueue("Title\r\nBcc: other@example.com", "<b>one</b>\r\n.\r\ntwo");
    expect(mails).toMatchObject([
      { secure: true, html: false, envelope: { rcptTo: [{ address: "ops@example.com" }] } },
    ]);
    expect(mails[0].headers.has("bcc")).toBe(false);
    expect(mails[0].subject).toMatch(/^\[Sentinel\] Title\s+Bcc/);
    expect(mails[0].text.trim()).toBe("<b>one</b>\n.\ntwo");
  });

  test("goes in the clear only when told to", async () => {
    const { mails, logins, add } = await mailServer({
      disabledCommands: ["STARTTLS"],
      authOptional: true,
      allowInsecureAuth: true,
    });
    expect((await (await add()).test()).code).toBe(1);
    expect([mails, logins]).toEqual([[], []]);
    expect((await (await add({ security: "None" }, "")).test()).code).toBe(0);
    expect(mails).toMatchObject([{ secure: false }]);
  });

  test("says what is wrong with the certificate, the login or a recipient", async () => {
    const { mails, add } = await mailServer();
    const outputOf = async (made) => Object.values(await (await made).test()).join(" ");
    expect(await outputOf(add({}, "s3cr3t", {}))).toMatch(/^1 .*certificate/);
    expect(await outputOf(add({}, "wrong"))).toMatch(/^1 .*refused the login/);
    expect(await outputOf(add({ to: ["gone@example.com"] }))).toMatch(/^1 .*refused the mail/);
    expect(mails).toEqual([]);
    expect(await outputOf(add({ to: ["ops@example.com", "gone@example.com"] }))).toMatch(
      /^0 .*recipients gone@example.com/,
    );
  });
});

describe("settings", () => {
  test.each([
    [{ type: "Slack", url: "https://hooks.test/a", secretRef: { name: "a" } }, "spec.url"],
    [{ type: "Webhook", url: "https://a.test/?token=b" }, "spec.url"],
    [{ type: "Gotify", url: "https://a.test" }, "spec.secretRef"],
    [{ type: "Email" }, "spec.email"],
    [{ type: "Telegram", secretRef: { name: "a" } }, "spec.telegram"],
    [{ type: "Webhook", url: "https://a.test", events: ["Halted"] }, "spec.events[0]"],
  ])("%j are refused", async (spec, field) => {
    const creation = cli.server.client.create(Notifier, { metadata: { name: "bad" }, spec }, { dryRun: true });
    await expect(creation).rejects.toMatchObject({ details: { causes: [{ field }] } });
  });

  test("a missing key shows at once, and clears when the Secret is fixed", async () => {
    const { name, ready } = await notifier({ type: "Slack" }, { other: "x" });
    await expect
      .poll(ready)
      .toMatchObject({ reason: "Misconfigured", message: expect.stringContaining('no key "url"') });
    await cli.server.client.patch(Secret, name, { stringData: { url: "http://127.0.0.1:1/" } });
    await expect.poll(ready).toMatchObject({ status: "True" });
  });

  test("only who may change settings sends a test", async () => {
    const inbox = await receiver();
    const { name } = await notifier({ type: "Webhook", url: inbox.url });
    const token = await cli.server.addUser("operator", "operator");
    expect((await cli.server.call("POST", `/apis/sentinel.dev/v1/notifiers/${name}/test`, { token })).status).toBe(403);
    expect(inbox.seen).toEqual([]);
  });
});
