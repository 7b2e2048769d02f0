import { expect } from "vitest";
import { IdentityProvider } from "../../../src/api/index.js";
import { until } from "../../lab/processes.js";
import type { TestServer } from "../../server/index.js";
import type { Browser } from "../harness.js";
import { authorize } from "./provider.js";

export const pathOf = (url: URL) => url.pathname + url.search;

/** Up to the provider's answer. Returns the path of the callback. */
export async function begin(browser: Browser, provider: string, login: string, next?: string) {
  const started = await browser.get(`/api/auth/oidc/login?${new URLSearchParams({ provider, ...(next && { next }) })}`);
  expect(started.status, started.headers.get("location")).toBe(302);
  return pathOf(await authorize(started.headers.get("location"), login));
}

/** Who the browser then is, or else why not. */
export async function finish(browser: Browser, callback: string): Promise<string> {
  const reply = await browser.call("GET", callback, undefined, { accept: "text/html" });
  const [, reason] = /\?error=sso_failed#reason=(\w+)$/.exec(reply.headers.get("location")) ?? [];
  expect(reply.status, reply.text).toBe(reason ? 303 : 302);
  if (reason) expect(reply.set.sentinel_session).toBeUndefined();
  return reason ? `refused: ${reason}` : browser.whoami();
}

export async function signInAt(browser: Browser, provider: string, login: string) {
  return finish(browser, await begin(browser, provider, login));
}

/** Waits for the reason, and returns the message. */
export async function waitForReadyReason(server: TestServer, name: string, reason: string): Promise<string> {
  const condition = async () => (await server.client.get(IdentityProvider, name)).status.conditions[0];
  await until(`${name} to be ${reason}`, async () => (await condition())?.reason === reason);
  return (await condition()).message;
}
