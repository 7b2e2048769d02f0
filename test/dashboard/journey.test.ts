/** One operator's first day, on a real engine, under a sub-path behind nginx. Each test continues from the one before. */
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { pino } from "pino";
import type { Page } from "playwright-core";
import { afterAll, beforeAll, expect, test } from "vitest";
import { findServer } from "../../src/agent/setup/index.js";
import { Container, Host, Settings, UpdatePolicy } from "../../src/api/index.js";
import { type Lab, type LabEngine, startLab } from "../lab/index.js";
import { until } from "../lab/processes.js";
import { allocateServer } from "../server/index.js";
import { type Program, startSentinel } from "../server/processes.js";
import { button, clickInDialog, fill, link, sees } from "./browser.js";
import { password } from "./fleet.js";
import { checkPage, serveDashboard } from "./site.js";

const site = serveDashboard({ behind: "nginx", env: { SENTINEL_IMAGE: "registry.example/sentinel:1.0.0" } });
const markup = "<img src=x onerror=alert(1)>";
let lab: Lab;
let engine: LabEngine;
let agent: Program;
let page: Page;
let loads = 0;

const served = () => engine.fetch(8080).then((text) => text.trim(), String);
const menu = (name: string) => page.getByRole("navigation", { name: "Main" }).getByRole("link", { name }).click();
const agentAddress = allocateServer("");
const agentEnv = () => ({
  SENTINEL_DATA_DIR: join(lab.folder, "agent"),
  SENTINEL_DOCKER_SOCK: engine.socket,
  SENTINEL_BIND_ADDRESS: agentAddress.address,
  SENTINEL_WEB_PORT: "18080",
});

async function openWeb(tab?: string) {
  await menu("Containers");
  await link(page, "web").click();
  if (tab) await page.getByRole("navigation", { name: "Container" }).getByRole("link", { name: tab }).click();
}

beforeAll(async () => {
  lab = await startLab();
  engine = await lab.addEngine("one");
  const { image } = await lab.registry.publish("web", "1.0.0");
  await engine.cli("run", "-d", "--init", "--name", "web", "-p", "8080:80", "-l", `note=${markup}`, image);
  await site.server.client.patch(Settings, "default", { spec: { gracePeriod: "1s" } });
  page = await site.browser.open();
  page.on("load", () => loads++);
});

afterAll(async () => {
  await agent?.stop();
  await lab?.stop();
});

test("the link in the server's log makes the first admin, who is shown the next step", async () => {
  const { url } = site.server.logs.find(({ msg }) => msg === "open this link to make the first admin");
  await page.goto(`${site.url}/setup${new URL(String(url)).search}`);
  await fill(page, { Password: password, "Password again": `${password}!` });
  await button(page, "Create the admin").click();
  await sees(page, "The two passwords differ");
  await checkPage(page, "setup");
  await fill(page, { "Password again": password });
  await button(page, "Create the admin").click();
  await sees(page, "Add your first host");
  await checkPage(page, "overview-empty");
  loads = 0;
});

test("an agent enrolls through its own setup page, and appears live", async () => {
  await button(page, "Generate Enrollment Token").click();
  await fill(page, { Labels: "env=prod" });
  await clickInDialog(page, "Generate");
  await sees(page, "Waiting for the host to join");
  await page.getByText("shows its setup page").click();
  await checkPage(page, "join");
  await sees(page, "or set SENTINEL_CLUSTER=true, open port 19443");
  const [plain, docker, address, token] = await page.locator("dialog .copyable code").allInnerTexts();
  expect(plain).toBe(`SENTINEL_SERVER_ADDR=${address} SENTINEL_ENROLL_TOKEN=${token} sentinel agent`);
  expect(docker).toMatch(new RegExp(`^docker run .*_TOKEN=${token} .* registry.example/sentinel:1.0.0 agent$`));

  agent = startSentinel(["agent"], agentEnv());
  const [setupLink] = await agent.waitForOutput(/http:\S+\/setup\?code=\w+/);
  const wizard = await site.browser.open();
  await wizard.goto(`${agentAddress.url}/setup`);
  await fill(wizard, {
    "Server address": address,
    "Enrollment token": token,
    "Host name": markup,
    "Setup code": "a guess",
  });
  await button(wizard, "Enroll").click();
  await sees(wizard, "The setup code is wrong");
  expect(await wizard.getByLabel("Host name").inputValue()).toBe(markup);
  await checkPage(wizard, "agent-setup");

  await wizard.goto(setupLink);
  await fill(wizard, { "Server address": address, "Enrollment token": "too short", "Host name": "one" });
  await button(wizard, "Enroll").click();
  await wizard.getByRole("alert").waitFor();
  await site.expectHttpErrors(403, 400);
  await fill(wizard, { "Enrollment token": token });
  await button(wizard, "Enroll").click();
  await sees(wizard, "This host is enrolled");
  await checkPage(wizard, "agent-enrolled");
  await wizard.context().close();

  await sees(page, "has joined, with 1 container");
  await clickInDialog(page, "Done");
  expect((await site.server.client.get(Host, "one")).metadata.labels).toEqual({ env: "prod" });
  await expect(fetch(setupLink)).rejects.toMatchObject({ cause: { code: "ECONNREFUSED" } });
});

test("that agent remembers its server, and opens no port again", async () => {
  const options = {
    hostName: "one",
    webPort: 18080,
    bindAddress: agentAddress.address,
    logger: pino({ enabled: false }),
  };
  const folder = join(lab.folder, "agent/cluster");
  expect(await findServer({ ...options, folder, signal: AbortSignal.abort() })).toBe(site.server.clusterAddress);
});

test("an update is approved, and seen to finish", async () => {
  await until(
    "the first check",
    async () => (await site.server.client.get(Container, "one.web")).status.update.state === "UpToDate",
  );
  await lab.registry.publish("web", "1.0.1");
  await button(page, "Check for updates").click();
  await link(page, "web:1.0.1 is waiting for approval").click();
  await button(page, "Approve").click();
  await sees(page, "Nothing is waiting");
  await sees(page, "Succeeded");
  expect(await served()).toBe("1.0.1");
});

test("a rollback asks first, and brings the old version back", async () => {
  await openWeb();
  await button(page, "Roll back").click();
  await checkPage(page, "confirm");
  await clickInDialog(page, "Cancel");
  expect(await served()).toBe("1.0.1");
  await button(page, "Roll back").click();
  await clickInDialog(page, "Roll back");
  await sees(page, "web:1.0.0 on one");
  await expect.poll(served).toBe("1.0.0");
});

test("a release that crashes halts, and its logs are one click away", async () => {
  await openWeb();
  await page.getByRole("button", { name: "More actions" }).click();
  await button(page, "Set policy").click();
  await page.getByLabel("Mode").selectOption("auto");
  await checkPage(page, "set-policy");
  await clickInDialog(page, "Set policy");
  await sees(page, "It updates by itself");
  expect((await site.server.client.get(UpdatePolicy, "only.one.web")).spec).toMatchObject({
    mode: "auto",
    hostSelector: { names: ["one"] },
  });

  await lab.registry.publish("web", "1.0.2", { crash: true });
  await menu("Overview");
  await button(page, "Check for updates").click();
  await link(page, "The rollout of web:1.0.2 has halted").click();
  await button(page, "one: failed").click();
  expect(await page.getByRole("region", { name: "Last log lines" }).innerText()).toMatch(/\w/);
  await checkPage(page, "failure");
  await page.getByRole("dialog").getByRole("link", { name: "one" }).click();
  await page.getByRole("dialog").waitFor({ state: "detached" });
  expect(page.url()).toBe(`${site.url}/cluster/one`);
  await expect.poll(served).toBe("1.0.0");
});

test("labels and followed logs stay text", async () => {
  await openWeb();
  await sees(page, `note=${markup}`);
  await link(page, "Logs").click();
  await sees(page, "Following");
  await engine.cli("exec", "web", "sh", "-c", `printf '\\033[31m${markup}\\033[0m\\nanother\\n' > /proc/1/fd/1`);
  const logs = page.getByRole("region", { name: "Logs" });
  await expect.poll(() => logs.innerText()).toContain(`${markup}\nanother`);
  await checkPage(page, "logs");
  await page.getByLabel("Show only lines with").fill("ANOTHER");
  await expect.poll(() => logs.innerText()).toBe("another");
});

test("a command runs in the terminal, in colour, and its exit code is shown", async () => {
  await openWeb("Terminal");
  await button(page, "Open the terminal").click();
  await sees(page, "Connected");
  await page.keyboard.insertText("printf '\\033[38;2;255;200;0msum-%s\\033[0m\\n' $((6 * 7))");
  await page.keyboard.press("Enter");
  const answer = page.locator(".xterm-rows span", { hasText: "sum-42" });
  await expect.poll(() => answer.evaluate((span) => getComputedStyle(span).color)).toBe("rgb(255, 200, 0)");
  expect(await answer.evaluate((span) => getComputedStyle(span).fontFamily)).toContain("monospace");
  await checkPage(page, "terminal");
  await page.keyboard.type("exit 3\n");
  await sees(page, "exit code 3");
});

test("a deep link leads through sign-in to the followed logs", async () => {
  const tab = await site.signedIn("admin", "/containers/one.web/logs?q=another");
  await expect.poll(() => tab.getByRole("region", { name: "Logs" }).innerText()).toBe("another");
  await tab.context().close();
});

test("a selection is stopped and started", async () => {
  const state = async () => (await engine.cli("inspect", "-f", "{{.State.Status}}", "web")).trim();
  await menu("Containers");
  await page.getByLabel("Select all on this page").check();
  await button(page, "More actions for the selection").click();
  await button(page, "Stop").click();
  await clickInDialog(page, "Stop");
  await page.getByRole("cell", { name: "Exited" }).waitFor();
  expect(await state()).toBe("exited");
  await button(page, "More actions for the selection").click();
  await button(page, "Start").click();
  await page.getByRole("cell", { name: "Running" }).waitFor();
  expect(await state()).toBe("running");
});

test("the history is exported, and all of this happened with no reload", async () => {
  await menu("History");
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Export CSV").click()]);
  const csv = await readFile(await download.path(), "utf8");
  expect(csv.match(/"(Update|Rollback)"/g)).toEqual(['"Update"', '"Rollback"', '"Update"']);
  expect(loads).toBe(0);
});

test("a host is paused, and removed", async () => {
  await menu("Cluster");
  await link(page, "one").click();
  await button(page, "Pause").click();
  await button(page, "Resume").waitFor();
  expect((await site.server.client.get(Host, "one")).spec.state).toBe("Paused");
  await button(page, "More actions").click();
  await button(page, "Remove").click();
  await clickInDialog(page, "Remove");
  await sees(page, "No hosts yet");
  expect(await served()).toBe("1.0.0");
});
