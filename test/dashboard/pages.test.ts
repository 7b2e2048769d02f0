/** Every page on a busy fleet. With SCREENSHOTS naming a folder, a screenshot of each is saved there. */
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import type { Page, Route } from "playwright-core";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import {
  Certificate,
  day,
  GitRepository,
  gitFileAnnotation,
  gitRepositoryLabel,
  Host,
  RoleBinding,
  Rollout,
  Secret,
  Settings,
  timestamp,
  UpdatePolicy,
} from "../../src/api/index.js";
import { type Registry, startRegistry } from "../lab/index.js";
import { button, clickInDialog, fill, findViolations, link, sees, waitUntilLoaded } from "./browser.js";
import { addAccount, createFleet, type Fleet, pagePaths } from "./fleet.js";
import { checkPage, displayModes, serveDashboard } from "./site.js";

const site = serveDashboard();
let registry: Registry;
let fleet: Fleet;
let page: Page;

/** As a link within the app does, with no reload. */
async function visit(tab: Page, path: string) {
  await tab.evaluate(async (to) => {
    history.pushState(null, "", to);
    await new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)));
  }, path);
  await waitUntilLoaded(tab);
}

beforeAll(async () => {
  registry = await startRegistry();
  fleet = await createFleet(site.server, registry);
  await Promise.all([
    addAccount(site.server, "admin", "admin"),
    addAccount(site.server, "=viewer", "viewer"),
    addAccount(site.server, "team", "viewer"),
  ]);
  page = await site.signedIn("admin");
}, 300_000);

beforeEach(() => page.setViewportSize({ width: 1360, height: 860 }));

afterAll(async () => {
  fleet?.stop();
  await registry?.stop();
});

test.each(displayModes)(
  "no page is too wide or has a serious axe violation: %s",
  { timeout: 300_000 },
  async (mode, colorScheme, viewport) => {
    await page.setViewportSize(viewport);
    await page.emulateMedia({ colorScheme });
    const problems: string[] = [];
    for (const [name, path] of Object.entries(pagePaths(fleet))) {
      await visit(page, path);
      if (process.env.SCREENSHOTS)
        await page.screenshot({ path: join(process.env.SCREENSHOTS, `${mode}-${name}.png`) });
      if (await page.evaluate(() => document.documentElement.scrollWidth > innerWidth))
        problems.push(`${path} is too wide`);
      if (await page.getByText(/cannot be shown|could not be shown|no page at/).count())
        problems.push(`${path} shows an error`);
      // The dark theme differs from the light one in its colours alone.
      problems.push(
        ...(await findViolations(page, mode === "dark" ? ["color-contrast", "link-in-text-block"] : undefined)),
      );
    }
    expect(problems).toEqual([]);
  },
);

test("a tab holds one stream, polls nothing, and gets the editor and the terminal only on demand", async () => {
  const tab = await page.context().newPage();
  const [open, requested] = [new Set<unknown>(), [] as string[]];
  tab.on("request", (request) => {
    requested.push(new URL(request.url()).pathname);
    if (request.url().includes("/api/query")) open.add(request);
  });
  for (const event of ["requestfinished", "requestfailed"] as const) tab.on(event, (request) => open.delete(request));
  await tab.goto(`${site.url}/cluster`);
  await waitUntilLoaded(tab);
  const before = requested.length;
  await site.server.client.patch(Host, "ams-web-1", { metadata: { labels: { rack: "b7" } } });
  await sees(tab, "rack=b7");
  expect([open.size, requested.slice(before)]).toEqual([1, []]);
  expect(requested.join()).not.toMatch(/editor|terminal/);
  await tab.close();
});

test("search, filters and pages live in the URL", async () => {
  await visit(page, "/containers");
  await sees(page, `1–50 of ${fleet.containers}`);
  await button(page, "Next page").click();
  await sees(page, `51–${fleet.containers} of`);
  await button(page, "Previous page").click();
  await sees(page, "1–50 of");
  expect((await page.getByRole("searchbox").boundingBox()).y).toBeGreaterThan(0);
  await page.goBack();
  await page.getByRole("searchbox").fill("FRA data");
  await sees(page, "4 containers found");
  await page.getByLabel("Filter by update").selectOption("Available");
  await sees(page, "2 containers found");
  expect(new URL(page.url()).search).toBe("?q=FRA+data&update=Available");
  await page.goBack();
  await sees(page, "4 containers found");
  await visit(page, "/containers/nothing");
  await sees(page, "There is no Container named");
});

test("a policy is made in the form, with a preview, and changed as YAML, with its errors by line", async () => {
  await visit(page, "/policies");
  await link(page, "New policy").click();
  await page.getByRole("group", { name: "Containers" }).getByLabel("Names").fill("postgres\napi");
  await sees(page, "14 containers on 14 hosts. Another policy wins on 12.");
  await fill(page, { Name: "data", "Min age": "soon" });
  await sees(page, /Min age: must be/);
  await fill(page, { "Min age": "2d" });
  await link(page, "Cluster").click();
  await page.goBack();
  await button(page, "Create").click();
  await page.waitForURL("**/policies/data");
  const stored = async () => (await site.server.client.get(UpdatePolicy, "data")).spec;
  expect(await stored()).toMatchObject({
    mode: "manual",
    minAge: "2d",
    containerSelector: { names: ["postgres", "api"] },
  });

  await button(page, "YAML").click();
  const head = "apiVersion: sentinel.dev/v1\nkind: UpdatePolicy\nmetadata: {name: data}\nspec:\n";
  async function write(spec: string) {
    await page.getByRole("textbox", { name: "YAML" }).press("ControlOrMeta+a");
    await page.keyboard.insertText(head + spec);
  }
  await write("  mode: manual\n  mode: auto\n");
  await sees(page, /^Line 6: /);
  await write("  mode: manual\n  trak: minor\n");
  await sees(page, /Line 6: spec.trak: unknown field; did you mean "track"/);
  await write("  mode: pinned\n  containerSelector: {names: [postgres]}\n");
  await sees(page, "2 containers on 2 hosts.");
  expect((await page.locator(".diff del").allInnerTexts()).join()).toContain("minAge: 2d");

  await site.server.client.patch(UpdatePolicy, "data", { spec: { timeZone: "Europe/Berlin" } });
  await sees(page, "This has changed since you began");
  await button(page, "Save").click();
  await expect.poll(stored).toEqual({
    mode: "pinned",
    containerSelector: { names: ["postgres"] },
    timeZone: "Europe/Berlin",
    priority: 0,
    strategy: "StopFirst",
  });
  await button(page, "Delete").click();
  await clickInDialog(page, "Delete");
  await page.waitForURL("**/policies");
});

test("settings and a Secret are changed, and the Secret keeps the value that was left alone", async () => {
  await visit(page, "/settings/general");
  await fill(page, { "Poll interval": "2h" });
  await button(page, "Save").click();
  await expect.poll(async () => (await site.server.client.get(Settings, "default")).spec.pollInterval).toBe("2h");

  await visit(page, "/objects/secrets/ops-hook");
  await button(page, "Add a value").click();
  await page.getByLabel("Key", { exact: true }).last().fill("headers");
  await fill(page, { "Value of headers": "X-Team: ops" });
  await button(page, "Save").click();
  await expect
    .poll(async () => (await site.server.client.get(Secret, "ops-hook")).status.keys)
    .toEqual(["headers", "signingKey"]);
  expect(site.server.services.secrets.optional("ops-hook", "signingKey")).toMatch(/^whsec_a+$/);
  await expect.poll(() => page.getByLabel("Value of headers").inputValue()).toBe("(unchanged)");
});

test("an object that Git owns says so, and links to its file", async () => {
  const { client, services } = site.server;
  await client.create(GitRepository, {
    metadata: { name: "fleet" },
    spec: { url: "git@127.0.0.1:ops/fleet.git", suspend: true },
  });
  await services.objects.transact((transaction) =>
    transaction.setStatus(GitRepository, "fleet", { commit: "c".repeat(40) }),
  );
  const metadata = {
    name: "from-git",
    labels: { [gitRepositoryLabel]: "fleet" },
    annotations: { [gitFileAnnotation]: "policies/a b.yaml" },
  };
  await services.objects.create(UpdatePolicy, {
    metadata,
    spec: { mode: "manual", containerSelector: { names: ["none"] } },
  });
  await visit(page, "/policies/from-git");
  expect(await link(page, "policies/a b.yaml").getAttribute("href")).toBe(
    `https://127.0.0.1/ops/fleet/blob/${"c".repeat(40)}/policies/a%20b.yaml`,
  );
});

test("a viewer is offered nothing that changes anything", async () => {
  const viewer = await site.signedIn("=viewer");
  const readOnlyControl =
    /^(Menu|Skip to|Theme|Sign out|Copy |(Next|Previous) page|Form$|YAML$|Export CSV|Older|[\w-]+: \w+$)/;
  const unexpected = new Set<string>();
  for (const path of Object.values(pagePaths(fleet)).filter((each) => each !== "/account")) {
    await visit(viewer, path);
    const controls = viewer.locator(
      "button:enabled, a.button, main :is(input:not([type=search]), textarea):enabled, [contenteditable=true]:not([aria-readonly])",
    );
    for (const name of await controls.evaluateAll((all) =>
      all.map((each) => each.ariaLabel || each.textContent || each.outerHTML),
    ))
      if (!readOnlyControl.test(name)) unexpected.add(`${name} on ${path}`);
  }
  expect([...unexpected]).toEqual([]);
  await visit(viewer, "/containers/fra-db-1.redis/terminal");
  expect(await viewer.getByRole("navigation", { name: "Container" }).getByRole("link").allInnerTexts()).toEqual([
    "Summary",
    "History",
    "Logs",
  ]);
  await viewer.context().close();
});

test("a scoped operator is offered actions within the scope alone", async () => {
  const spec = {
    role: "operator",
    subjects: [{ kind: "User" as const, name: "team" }],
    scope: { hostSelector: { names: ["fra-db-1"] } },
  };
  await site.server.client.create(RoleBinding, { metadata: { name: "team" }, spec });
  const tab = await site.signedIn("team", "/containers?q=redis");
  await sees(tab, "2 containers found");
  expect(await button(tab, "More actions for redis").count()).toBe(1);
  await tab.context().close();
});

test("the audit log is filtered, and its CSV carries no formula", async () => {
  await visit(page, "/audit");
  await page.getByRole("searchbox").fill("=viewer");
  await page.waitForURL(/q=/);
  await page.getByRole("cell", { name: "=viewer", exact: true }).waitFor();
  const [download] = await Promise.all([page.waitForEvent("download"), link(page, "Export CSV").click()]);
  const csv = await readFile(await download.path(), "utf8");
  expect(csv).toContain(`"'=viewer"`);
  expect(csv).not.toContain('"=');
});

test("a new entry appears in the audit log by itself, with no new request", async () => {
  await visit(page, "/audit?q=latecomer");
  await sees(page, "Nothing matches");
  const requested: string[] = [];
  const note = (request) => requested.push(request.url());
  page.on("request", note);
  await site.server.client.create(Host, { metadata: { name: "latecomer" } });
  await sees(page, "hosts/latecomer");
  page.off("request", note);
  expect(requested).toEqual([]);
});

test("the overview warns of a certificate that is about to expire", async () => {
  const { client, services } = site.server;
  // It is offline. One that is connected would be sent a new certificate.
  const { metadata } = (await client.list(Certificate)).items.find(({ spec }) => spec.host === "staging-1");
  await visit(page, "/");
  await services.objects.transact((transaction) =>
    transaction.setStatus(Certificate, metadata.name, { notAfter: timestamp(Date.now() + 9 * day) }),
  );
  await sees(page, "It ends in 9 days");
  await checkPage(page, "expiring");
  await link(page, "The certificate of staging-1 is expiring").click();
  await sees(page, "expires in 9 days");
});

test("a rollout is paused, resumed, retried and undone, by keyboard", async () => {
  const press = (name: string) => button(page, name).last().press("Enter");
  await visit(page, `/rollouts/${fleet.rolloutOf("storefront")}`);
  await press("Pause");
  await press("Resume");
  await button(page, "Pause").waitFor();

  const halted = fleet.rolloutOf("api");
  await visit(page, `/rollouts/${halted}`);
  await sees(page, "3 updated");
  for (const [verb, field] of [
    ["Retry", "retriedAt"],
    ["Undo", "undo"],
  ]) {
    await press(verb);
    await page.getByRole("dialog").getByRole("button", { name: verb }).press("Enter");
    await expect.poll(async () => (await site.server.client.get(Rollout, halted)).status[field]).toBeDefined();
  }
});

test("a large step is a grid of squares, in which a failure keeps its name and its logs", async () => {
  await visit(page, `/rollouts/${await fleet.addLargeRollout()}`);
  await sees(page, "59 more hosts");
  const failed = button(page, /: failed$/);
  expect(await failed.innerText()).toMatch(/^job-\d\d$/);
  expect(await page.locator(".dense .cell").allInnerTexts()).toEqual(Array(58).fill(""));
  await checkPage(page, "dense");
  await failed.press("Enter");
  await sees(page, 'relation "orders_v2" does not exist');
  await page.keyboard.press("Escape");
});

test("all that match are acted on, beyond the page, once that is confirmed, and the rest can be skipped", async () => {
  await visit(page, "/containers?q=worker");
  await sees(page, "60 containers found");
  await page.getByLabel("Select all on this page").check();
  await button(page, "Select all 60 that match").click();
  await sees(page, "All 60 selected");
  await checkPage(page, "selection");
  await button(page, "Restart").click();
  await sees(page, "Restart 60 containers?");
  expect(fleet.actions).toEqual([]);
  await clickInDialog(page, "Restart");
  await sees(page, /59 of 60 done, 1 failed. worker on job-07: .*It is stuck/);
  expect(fleet.actions.sort()).toEqual([...new Set(fleet.actions)].filter((each) => each.startsWith("restart job-")));
  expect(fleet.actions).toHaveLength(60);
  await site.expectHttpErrors(409);

  const held: Route[] = [];
  await page.route("**/restart", (route) => held.push(route));
  await button(page, "Restart").click();
  await clickInDialog(page, "Restart");
  await sees(page, "0 of 60 done");
  await checkPage(page, "working");
  await clickInDialog(page, "Skip the rest");
  await page.getByRole("dialog").waitFor({ state: "detached" });
  await expect.poll(() => held.length).toBe(4);
  for (const route of held) await route.continue();
  await sees(page, "4 of 60 done, 56 skipped");
  await page.unrouteAll();

  await page.getByRole("searchbox").fill("proxy");
  await sees(page, "12 containers found");
  expect(await page.getByRole("region", { name: "Selection" }).count()).toBe(0);
});

test("a lost connection is shown, and recovers by itself", async () => {
  await visit(page, "/cluster");
  fleet.stop();
  await site.server.halt();
  await sees(page, "The connection to the server is lost");
  await site.server.start();
  await site.server.client.create(Host, { metadata: { name: "after-the-restart" } });
  await link(page, "after-the-restart").waitFor();
  expect(await page.getByText("The connection to the server is lost").count()).toBe(0);
  expect(site.browser.takeErrors().filter((error) => !/net::ERR_|status of 503/.test(error))).toEqual([]);
});
