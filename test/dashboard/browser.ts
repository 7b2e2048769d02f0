/** Real Chromium on the built dashboard. Imports no test runner: the benchmark uses it too. */
import { execFile } from "node:child_process";
import { existsSync, readdirSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { type BrowserContextOptions, chromium, type Page } from "playwright-core";

const root = fileURLToPath(new URL("../../src/dashboard", import.meta.url));
export const built = fileURLToPath(new URL("../../dist/dashboard", import.meta.url));

/** The server serves what is in dist/, so a test run alone first brings that up to date. Other files may be using it meanwhile. */
export async function buildIfStale(triesLeft = 30) {
  const builtAt = statSync(join(built, "index.html"), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const sources = [root, join(root, "../api/generated")].flatMap((folder) =>
    readdirSync(folder, { recursive: true, encoding: "utf8" }).map((file) => join(folder, file)),
  );
  if (sources.every((file) => statSync(file).mtimeMs < builtAt)) return;

  try {
    await promisify(execFile)("npx", ["vite", "build", root, "--logLevel", "warn", "--no-emptyOutDir"], {
      env: { ...process.env, NODE_ENV: "production" },
    });
  } catch (error) {
    // Vite allows one build at a time, and another test file's will do as well as this one's.
    if (triesLeft === 0 || !String(error).includes("another Vite build")) throw error;
    await setTimeout(1000);
    await buildIfStale(triesLeft - 1);
  }
}

function findChromium() {
  const folders = process.env.PATH?.split(delimiter) ?? [];
  const paths = ["chromium", "chromium-browser", "google-chrome"].flatMap((name) =>
    folders.map((folder) => join(folder, name)),
  );
  const found = process.env.CHROMIUM ?? paths.find(existsSync);
  if (!found) throw new Error("There is no chromium on the PATH. Install it, or set CHROMIUM to its path.");
  return found;
}

export type Browser = Awaited<ReturnType<typeof startBrowser>>;

/** `names` gives servers a name under .localhost, which browsers trust as they do HTTPS. No other name resolves. */
export async function startBrowser(names: Record<string, string> = {}) {
  await buildIfStale();
  const rules = [
    ...Object.entries(names).map(([name, address]) => `MAP ${name} ${address}`),
    "MAP * ~NOTFOUND",
    "EXCLUDE 127.*",
  ];
  const browser = await chromium.launch({
    executablePath: findChromium(),
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--ignore-certificate-errors",
      "--no-proxy-server",
      `--host-resolver-rules=${rules.join(",")}`,
    ],
  });
  const errors: string[] = [];
  return {
    /** Returns what any page has logged as an error since the last call. */
    takeErrors: () => errors.splice(0),
    /** A visitor with no cookies. */
    async open(options: BrowserContextOptions = {}) {
      const context = await browser.newContext({
        viewport: { width: 1360, height: 860 },
        reducedMotion: "reduce",
        ...options,
      });
      context.setDefaultTimeout(60_000);
      context.on(
        "console",
        (message) => message.type() === "error" && errors.push(`${message.text()} at ${message.location().url}`),
      );
      context.on("weberror", (failure) => errors.push(String(failure.error().stack)));
      return context.newPage();
    },
    closeAll: () => Promise.all(browser.contexts().map((context) => context.close())),
    stop: () => browser.close(),
  };
}

/** Axe's serious and critical findings. It is run through the debugger, so the page's CSP stays in force. */
export async function findViolations(page: Page, runOnly?: string[]): Promise<string[]> {
  if (!(await page.evaluate("'axe' in window"))) await page.evaluate(createRequire(import.meta.url)("axe-core").source);
  const found: { id: string; impact: string; nodes: { html: string }[] }[] = await page.evaluate(
    `axe.run(${JSON.stringify({ preload: false, resultTypes: ["violations"], runOnly })}).then(({ violations }) => violations)`,
  );
  return found
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .map(({ id, nodes }) => `${id} on ${new URL(page.url()).pathname}: ${nodes[0].html}`);
}

export async function waitUntilLoaded(page: Page) {
  await page.locator("h1").waitFor();
  await page.waitForFunction(() => !document.querySelector(".loading") && document.fonts.status === "loaded");
}

export const button = (page: Page, name: string | RegExp) => page.getByRole("button", { name, exact: true });
export const link = (page: Page, name: string | RegExp) => page.getByRole("link", { name, exact: true });
export const sees = (page: Page, text: string | RegExp) =>
  page.getByText(text).filter({ visible: true }).first().waitFor();
export const clickInDialog = (page: Page, name: string) =>
  page.getByRole("dialog").getByRole("button", { name, exact: true }).click();

export async function fill(page: Page, fields: Record<string, string>) {
  for (const [label, value] of Object.entries(fields)) await page.getByLabel(label, { exact: true }).fill(value);
}

export async function signIn(page: Page, username: string, password: string) {
  await fill(page, { Username: username, Password: password });
  await button(page, "Sign in").click();
}
