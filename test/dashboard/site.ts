/** One server and one browser for a file. Any error in a page's console fails the test in which it was logged. */
import { once } from "node:events";
import { connect } from "node:net";
import { join } from "node:path";
import type { Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect } from "vitest";
import { port, startCaddy, startNginx } from "../e2e/proxies.js";
import { type Daemon, until } from "../lab/processes.js";
import { startServer, type TestServer } from "../server/index.js";
import { type Browser, findViolations, signIn, startBrowser, waitUntilLoaded } from "./browser.js";
import { password } from "./fleet.js";

export const name = "sentinel.localhost";
const subPath = "/ops/sentinel";

function isListening(address: string) {
  const socket = connect(port, address);
  return once(socket, "connect").then(
    () => socket.destroy(),
    () => false,
  );
}

/** Behind a proxy it lives under a sub-path, over HTTPS. nginx strips the sub-path, and Caddy passes it on. */
export function serveDashboard({ behind, env }: { behind?: "nginx" | "caddy"; env?: Record<string, string> } = {}) {
  let proxy: Daemon;
  const site = {
    server: undefined as TestServer,
    browser: undefined as Browser,
    url: "",
    async signedIn(username: string, path = "/") {
      const page = await site.browser.open();
      await page.goto(site.url + path);
      await signIn(page, username, password);
      await page.waitForURL(site.url + path);
      await waitUntilLoaded(page);
      return page;
    },
    /** For a test that causes an HTTP error on purpose: the browser logs each one, and nothing else may be there. */
    async expectHttpErrors(...statuses: number[]) {
      const logged: string[] = [];
      const all = () => logged.push(...site.browser.takeErrors()) && logged;
      await expect
        .poll(all)
        .toEqual(statuses.map((status) => expect.stringContaining(`responded with a status of ${status}`)));
    },
  };
  beforeAll(async () => {
    const url = `https://${name}:${port}${subPath}`;
    const proxied = behind && { SENTINEL_PUBLIC_URL: url, SENTINEL_TRUSTED_PROXIES: "127.0.0.1" };
    const server = await startServer({ env: { SENTINEL_RATE_LIMIT_SIGN_IN: "0", ...proxied, ...env } });
    Object.assign(site, { server, url: behind ? url : server.url });
    if (behind) proxy = await (behind === "nginx" ? startNginx(server, name, subPath) : startCaddy(server, name));
    site.browser = await startBrowser({ [name]: server.address });
    if (behind) await until("the proxy", () => isListening(server.address));
  });
  afterEach(() => {
    expect(site.browser.takeErrors()).toEqual([]);
  });
  afterAll(async () => {
    await site.browser?.stop();
    await proxy?.stop();
    await site.server?.stop();
  });
  return site;
}

export const displayModes = [
  ["phone", "light", { width: 390, height: 844 }],
  ["dark", "dark", { width: 1360, height: 860 }],
  ["light", "light", { width: 1360, height: 860 }],
] as const;

/** Fails on a serious axe violation. With SCREENSHOTS naming a folder, it leaves a screenshot there in each display mode. */
export async function checkPage(page: Page, title: string) {
  for (const [mode, colorScheme, viewport] of process.env.SCREENSHOTS ? displayModes : []) {
    await page.setViewportSize(viewport);
    await page.emulateMedia({ colorScheme });
    await page.screenshot({ path: join(process.env.SCREENSHOTS, `${mode}-${title}.png`) });
  }
  expect(await findViolations(page)).toEqual([]);
}
