/** Every way of signing in, on a server that lives under a sub-path behind Caddy. */
import { once } from "node:events";
import type { Page } from "playwright-core";
import { SMTPServer } from "smtp-server";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { Settings, second, User } from "../../src/api/index.js";
import { totpAt } from "../auth/harness.js";
import { client, startProvider } from "../auth/sso/provider.js";
import { button, clickInDialog, fill, link, sees, signIn, waitUntilLoaded } from "./browser.js";
import { addAccount, password } from "./fleet.js";
import { checkPage, name, serveDashboard } from "./site.js";

const site = serveDashboard({
  behind: "caddy",
  env: { SENTINEL_WEBAUTHN_RPID: name },
});
let provider: Awaited<ReturnType<typeof startProvider>>;

const inbox: string[] = [];
const smtp = new SMTPServer({
  disabledCommands: ["STARTTLS", "AUTH"],
  disableReverseLookup: true,
  closeTimeout: 100,
  async onData(stream, _session, done) {
    inbox.push(
      Buffer.concat(await stream.toArray())
        .toString()
        .replaceAll("=\r\n", "")
        .replaceAll("=3D", "="),
    );
    done();
  },
});

async function readMail(what = /(https:\S+)/) {
  await expect.poll(() => inbox.length).toBe(1);
  return what.exec(inbox.pop())[1];
}

async function signOut(page: Page) {
  await waitUntilLoaded(page);
  await button(page, "Sign out").click();
  await page.waitForURL(`${site.url}/login`);
}

beforeAll(async () => {
  await once(smtp.listen(0, "127.0.0.1"), "listening");
  provider = await startProvider([`${site.url}/api/auth/oidc/callback`]);
  await Promise.all(
    ["root", "ana", "ben"].map((user) => addAccount(site.server, user, user === "root" ? "admin" : "viewer")),
  );
});

afterEach(() => site.browser.closeAll());
afterAll(() => Promise.all([provider?.stop(), new Promise((resolve) => smtp.close(resolve))]));

test("a deep link survives a wrong password, and nothing is asked for outside the sub-path", async () => {
  const page = await site.browser.open();
  const requested: string[] = [];
  page.on("request", (request) => requested.push(request.url()));
  await page.goto(`${site.url}/cluster?state=Paused`);
  await signIn(page, "ana", "a wrong guess 1");
  await sees(page, "The username or password is wrong");
  await site.expectHttpErrors(401);
  await checkPage(page, "sign-in");
  await signIn(page, "ana", password);
  await sees(page, "Nothing matches");
  expect(page.url()).toBe(`${site.url}/cluster?state=Paused`);
  expect(requested.filter((url) => !url.startsWith(`${site.url}/`))).toEqual([]);

  await page.goto(`${site.url}/login?next=//127.0.0.1:1/`);
  await signIn(page, "ana", password);
  await page.waitForURL(`${site.url}/`);
});

test("TOTP is set up from its key, and then asked for", async () => {
  const page = await site.signedIn("ana", "/account");
  await button(page, "Set up").click();
  await fill(page, { "Your password": password });
  await clickInDialog(page, "Continue");
  await expect
    .poll(() => page.getByAltText("A QR code of the key").evaluate((image) => image.naturalWidth))
    .toBeGreaterThan(0);
  const secret = await page.locator("dialog code").innerText();
  await fill(page, { "The code that the app shows": totpAt(secret, Date.now()) });
  await checkPage(page, "totp");
  await clickInDialog(page, "Turn on");
  await sees(page, "It is not shown again");
  await checkPage(page, "recovery-codes");
  const recoveryCodes = (await page.locator("dialog code").innerText()).split("\n");
  await clickInDialog(page, "Done");
  await sees(page, "8 codes left");

  // A code works once, so this is the next one.
  for (const code of [totpAt(secret, Date.now() + 30 * second), recoveryCodes[0]]) {
    await signOut(page);
    await signIn(page, "ana", password);
    await fill(page, { Code: code });
    await page.getByLabel("Trust this device").setChecked(code === recoveryCodes[0]);
    await button(page, "Verify").click();
    await link(page, "ana").click();
    await sees(page, "Active logins");
  }
  await sees(page, "7 codes left");
  await button(page, "Forget").click();
  await clickInDialog(page, "Forget");
  await sees(page, "No device skips the second factor");
});

test("a passkey is added, and signs in with no password", async () => {
  const page = await site.signedIn("ben", "/account");
  const debug = await page.context().newCDPSession(page);
  await debug.send("WebAuthn.enable");
  const options = {
    protocol: "ctap2",
    transport: "internal",
    hasResidentKey: true,
    hasUserVerification: true,
    isUserVerified: true,
  } as const;
  await debug.send("WebAuthn.addVirtualAuthenticator", { options });
  await button(page, "Add a passkey").click();
  await fill(page, { Name: "Laptop" });
  await clickInDialog(page, "Continue");
  await sees(page, "Laptop");
  await signOut(page);
  await button(page, "Use a passkey").click();
  await link(page, "ben").waitFor();
});

test("an API token works until it is revoked", async () => {
  const page = await site.signedIn("ben", "/account");
  await button(page, "New token").click();
  await fill(page, { Name: "Script" });
  await page.getByLabel("containers.view").check();
  await checkPage(page, "new-token");
  await clickInDialog(page, "Create");
  const token = await page.locator("dialog code").innerText();
  await clickInDialog(page, "Done");
  const me = () => site.server.call("GET", "/api/auth/me", { token });
  expect((await me()).body.permissions).toEqual(["containers.view"]);
  await button(page, "Revoke").click();
  await clickInDialog(page, "Revoke");
  await expect.poll(async () => (await me()).status).toBe(401);
});

test("a provider is declared in its form, and signs somebody in", async () => {
  const admin = await site.signedIn("root", "/settings/sso");
  await link(admin, "New identity provider").click();
  await fill(admin, { Name: "corp", "Display name": "Corp", Issuer: provider.issuer, "Client ID": client.id });
  await button(admin, "New secret").click();
  await fill(admin, { "Client secret": client.secret });
  await clickInDialog(admin, "Create secret");
  await expect.poll(() => admin.getByLabel("Credentials").inputValue()).toBe("corp-credentials");
  await button(admin, "Create").click();
  await sees(admin, "Reachable");

  const page = await site.browser.open();
  async function throughProvider() {
    await page.goto(`${site.url}/history`);
    await link(page, "Continue with Corp").click();
  }
  // The provider's own page has no icon.
  await page.route(`${provider.issuer}/interaction/*`, async (route) => {
    if (route.request().url().includes("?")) return route.continue();
    const response = await route.fetch();
    return route.fulfill({ response, body: `<link rel="icon" href="data:,">${await response.text()}` });
  });
  await throughProvider();
  await page.getByLabel("Login").fill("cleo");
  await button(page, "Sign in").click();
  await sees(page, "You have no account here yet");

  await admin.getByLabel("Auto create").check();
  await button(admin, "Save").click();
  await sees(admin, "Saved.");
  await throughProvider();
  await page.waitForURL(`${site.url}/history`);
  await link(page, "cleo").click();
  await sees(page, "As cleo");
});

test("a SCIM connection shows its token once", async () => {
  const admin = await site.signedIn("root", "/settings/scim");
  await link(admin, "New SCIM connection").click();
  await fill(admin, { Name: "directory" });
  await button(admin, "Create").click();
  await button(admin, "Generate token").click();
  await clickInDialog(admin, "Generate token");
  const token = await admin.locator("dialog code").innerText();
  expect((await site.server.call("GET", "/api/auth/scim/v2/Users", { token })).status).toBe(200);
});

test("an invitation is accepted once, and a disabled user's open page goes to sign-in", async () => {
  const admin = await site.signedIn("root", "/settings/users");
  await button(admin, "Invite").click();
  await fill(admin, { Username: "dara" });
  await clickInDialog(admin, "Invite");
  const invitation = await admin.locator("dialog code").innerText();

  const page = await site.browser.open();
  await page.goto(invitation);
  await fill(page, { "New password": password });
  await checkPage(page, "invitation");
  await button(page, "Set the password").click();
  await sees(page, "Ask an admin to enroll one");

  await site.server.client.patch(User, "dara", { spec: { disabled: true } });
  await page.waitForURL(`${site.url}/login`);
  await page.goto(invitation);
  await sees(page, "This link does not work");
  await site.expectHttpErrors(401, 410);
});

test("by mail, somebody signs up, changes address, resets the password and signs in with a code", async () => {
  const page = await site.browser.open();
  await page.goto(`${site.url}/sign-up`);
  await sees(page, "Ask an admin for an invitation");
  const mail = { host: "127.0.0.1", port: smtp.server.address().port, security: "None", from: "sentinel@example.com" };
  await site.server.client.patch(Settings, "default", { spec: { smtp: mail, signUp: { domains: ["example.com"] } } });

  await link(page, "Go to sign in").click();
  await page.reload();
  await link(page, "Create an account").click();
  await fill(page, { Email: "eve@example.com" });
  await checkPage(page, "sign-up");
  await button(page, "Send the link").click();
  await sees(page, "a link is on its way");
  await page.goto(await readMail());
  await fill(page, { "New password": password });
  await button(page, "Set the password").click();
  await link(page, "eve@example.com").click();

  await button(page, "Set email").click();
  await fill(page, { Email: "eve@example.org", "Your password": password });
  await clickInDialog(page, "Send the link");
  await page.goto(await readMail());
  await sees(page, "eve@example.org becomes the address of eve@example.com");
  await checkPage(page, "verify-email");
  await button(page, "Confirm").click();
  await link(page, "Go to your account").click();
  await sees(page, "eve@example.org");
  await button(page, "Turn on").click();
  await fill(page, { "Your password": password });
  await clickInDialog(page, "Turn on");
  await clickInDialog(page, "Done");
  await signOut(page);

  await link(page, "Forgot your password?").click();
  await fill(page, { "Username or email": "eve@example.org" });
  await button(page, "Send the link").click();
  await sees(page, "a link is on its way");
  await checkPage(page, "reset-asked");
  await page.goto(await readMail());
  await fill(page, { "New password": "another horse 2" });
  await button(page, "Set the password").click();
  await sees(page, "The password is set");
  await checkPage(page, "reset-done");
  await signIn(page, "eve@example.com", "another horse 2");
  await fill(page, { Code: await readMail(/code is (\d{6})/) });
  await checkPage(page, "email-code");
  await button(page, "Verify").click();
  await link(page, "eve@example.com").waitFor();
});
