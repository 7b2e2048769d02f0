/** Every page on a busy fleet. With SCREENSHOTS naming a folder, a picture of each is left there. */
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
import { button, fill, inDialog, link, sees, settled, violations } from "./browser.js";
import { addAccount, pagesOf, type Scene, stage } from "./scene.js";
import { inspect, looks, serveDashboard } from "./site.js";

const site = serveDashboard();
let registry: Registry;
let scene: Scene;
let page: Page;

/** As a link within the app does, with no reload. */
async function visit(tab: Page, path: string) {
  await tab.evaluate(async (to) => {
    history.pushState(null, "", to);
    await new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)));
  }, path);
  await settled(tab);
}

beforeAll(async () => {
  registry = await startRegistry();
  scene = await stage(site.server, registry);
  await Promise.all([
    addAccount(site.server, "admin", "admin"),
    addAccount(site.server, "=viewer", "viewer"),
    addAccount(site.server, "team", "viewer"),
  ]);
  page = await site.signedIn("admin");
}, 300_000);

beforeEach(() => page.setViewportSize({ width: 1360, height: 860 }));

afterAll(async () => {
  scene?.stop();
  await registry?.stop();
});

test.each(looks)(
  "no page is too wide or has a serious axe violation: %s",
  { timeout: 300_000 },
  async (look, colorScheme, viewport) => {
    await page.setViewportSize(viewport);
    await page.emulateMedia({ colorScheme });
    const faults: string[] = [];
    for (const [name, path] of Object.entries(pagesOf(scene))) {
      await visit(page, path);
      if (process.env.SCREENSHOTS)
        await page.screenshot({ path: join(process.env.SCREENSHOTS, `${look}-${name}.png`) });
      if (await page.evaluate(() => document.documentElement.scrollWidth > innerWidth))
        faults.push(`${path} is too wide`);
      if (await page.getByText(/cannot be shown|could not be shown|no page at/).count())
        faults.push(`${path} shows an error`);
      // The dark theme differs from the light one in its colours alone.
      faults.push(...(await violations(page, look === "dark" ? ["color-contrast", "link-in-text-block"] : undefined)));
    }
    expect(faults).toEqual([]);
  },
);

test("a tab holds one stream, polls nothing, and gets the editor and the terminal only on demand", async () => {
  const tab = await page.context().newPage();
  const [open, asked] = [new Set<unknown>(), [] as string[]];
  tab.on("request", (request) => {
    asked.push(new URL(request.url()).pathname);
    if (request.url().includes("/api/query")) open.add(request);
  });
  for (const event of ["requestfinished", "requestfailed"] as const) tab.on(event, (request) => open.delete(request));
  await tab.goto(`${site.url}/cluster`);
  await settled(tab);
  const before = asked.length;
  await site.server.client.patch(Host, "ams-web-1", { metadata: { labels: { rack: "b7" } } });
  await sees(tab, "rack=b7");
  expect([open.size, asked.slice(before)]).toEqual([1, []]);
  expect(asked.join()).not.toMatch(/editor|terminal/);
  await tab.close();
});

test("search, filters and pages live in the URL", async () => {
  await visit(page, "/containers");
  await sees(page, `1–50 of ${scene.containers}`);
  await button(page, "Next page").click();
  await sees(page, `51–${scene.containers} of`);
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

test("a policy is made in the form, with a preview, and changed as YAML, with its faults by line", async () => {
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
  await inDialog(page, "Delete");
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
  const harmless =
    /^(Menu|Skip to|Theme|Sign out|Copy |(Next|Previous) page|Form$|YAML$|Export CSV|Older|[\w-]+: \w+$)/;
  const offered = new Set<string>();
  for (const path of Object.values(pagesOf(scene)).filter((each) => each !== "/account")) {
    await visit(viewer, path);
    const controls = viewer.locator(
      "button:enabled, a.button, main :is(input:not([type=search]), textarea):enabled, [contenteditable=true]:not([aria-readonly])",
    );
    for (const name of await controls.evaluateAll((all) =>
      all.map((each) => each.ariaLabel || each.textContent || each.outerHTML),
    ))
      if (!harmless.test(name)) offered.add(`${name} on ${path}`);
  }
  expect([...offered]).toEqual([]);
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
  const asked: string[] = [];
  const note = (request) => asked.push(request.url());
  page.on("request", note);
  await site.server.client.create(Host, { metadata: { name: "latecomer" } });
  await sees(page, "hosts/latecomer");
  page.off("request", note);
  expect(asked).toEqual([]);
});

test("the overview tells of a certificate that is about to expire", async () => {
  const { client, services } = site.server;
  // It is offline. One that is connected would be sent a new certificate.
  const { metadata } = (await client.list(Certificate)).items.find(({ spec }) => spec.host === "staging-1");
  await visit(page, "/");
  await services.objects.transact((transaction) =>
    transaction.setStatus(Certificate, metadata.name, { notAfter: timestamp(Date.now() + 9 * day) }),
  );
  await sees(page, "It ends in 9 days");
  await inspect(page, "expiring");
  await link(page, "The certificate of staging-1 is expiring").click();
  await sees(page, "expires in 9 days");
});

test("a rollout is paused, resumed, retried and undone, by keyboard", async () => {
  const press = (name: string) => button(page, name).last().press("Enter");
  await visit(page, `/rollouts/${scene.rolloutOf("storefront")}`);
  await press("Pause");
  await press("Resume");
  await button(page, "Pause").waitFor();

  const halted = scene.rolloutOf("api");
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
  await visit(page, `/rollouts/${await scene.crowd()}`);
  await sees(page, "59 more hosts");
  const failed = button(page, /: failed$/);
  expect(await failed.innerText()).toMatch(/^job-\d\d$/);
  expect(await page.locator(".dense .cell").allInnerTexts()).toEqual(Array(58).fill(""));
  await inspect(page, "dense");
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
  await inspect(page, "selection");
  await button(page, "Restart").click();
  await sees(page, "Restart 60 containers?");
  expect(scene.actions).toEqual([]);
  await inDialog(page, "Restart");
  await sees(page, /59 of 60 done, 1 failed. worker on job-07: .*It is stuck/);
  expect(scene.actions.sort()).toEqual([...new Set(scene.actions)].filter((each) => each.startsWith("restart job-")));
  expect(scene.actions).toHaveLength(60);
  await site.expectRefusals(409);

  const held: Route[] = [];
  await page.route("**/restart", (route) => held.push(route));
  await button(page, "Restart").click();
  await inDialog(page, "Restart");
  await sees(page, "0 of 60 done");
  await inspect(page, "working");
  await inDialog(page, "Skip the rest");
  await page.getByRole("dialog").waitFor({ state: "detached" });
  await expect.poll(() => held.length).toBe(4);
  for (const route of held) await route.continue();
  await sees(page, "4 of 60 done, 56 skipped");
  await page.unrouteAll();

  await page.getByRole("searchbox").fill("proxy");
  await sees(page, "12 containers found");
  expect(await page.getByRole("region", { name: "Selection" }).count()).toBe(0);
});

test("a lost connection is shown, and heals by itself", async () => {
  await visit(page, "/cluster");
  scene.stop();
  await site.server.halt();
  await sees(page, "The connection to the server is lost");
  await site.server.start();
  await site.server.client.create(Host, { metadata: { name: "after-the-restart" } });
  await link(page, "after-the-restart").waitFor();
  expect(await page.getByText("The connection to the server is lost").count()).toBe(0);
  expect(site.browser.takeErrors().filter((error) => !/net::ERR_|status of 503/.test(error))).toEqual([]);
});
