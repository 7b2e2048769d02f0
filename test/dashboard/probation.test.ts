/** A release that fails late, as the dashboard shows it, and the form for a policy's checks. */
import type { Page } from "playwright-core";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Container, Rollout, UpdatePolicy, withoutTag } from "../../src/api/index.js";
import { type Registry, startRegistry } from "../lab/index.js";
import { until } from "../lab/processes.js";
import { connectHost, containerInfo } from "../server/agents.js";
import { button, sees } from "./browser.js";
import { addAccount } from "./fleet.js";
import { checkPage, serveDashboard } from "./site.js";

const site = serveDashboard();
const closers: (() => void)[] = [];
let registry: Registry;
let page: Page;

beforeAll(async () => {
  registry = await startRegistry();
  await addAccount(site.server, "admin", "admin");
  page = await site.signedIn("admin");
});

afterAll(async () => {
  for (const close of closers) close();
  await registry?.stop();
});

test("a probation shows while it runs, and its failure wherever the digest is available", async () => {
  const { client } = site.server;
  const running = ({ image, digest }) => containerInfo("web", { image, imageDigest: `${withoutTag(image)}@${digest}` });
  const old = running(await registry.publish("web", "1.0.0"));
  const next = running(await registry.publish("web", "1.0.1"));
  await client.create(UpdatePolicy, {
    metadata: { name: "test" },
    spec: { mode: "auto", hostSelector: { names: ["test"] } },
  });
  const [host, other] = await Promise.all(["test", "prod"].map((name) => connectHost(site.server, name, [old])));
  closers.push(host.close, other.close);
  const { requestId } = await until("a request", () =>
    host.received.find(({ payload }) => payload?.$case === "updateContainer"),
  );
  host.send({ $case: "containerChanges", value: { changed: [next] } });
  host.send({ $case: "updateResult", value: { requestId, outcome: "success", probation: { seconds: 300 } } });

  const [rollout] = (await client.list(Rollout, { fieldSelector: "spec.policy=test" })).items;
  await page.goto(`${site.url}/rollouts/${rollout.metadata.name}`);
  await button(page, "test: on probation").click();
  await sees(page, /^Until \d/);
  await checkPage(page, "probation");

  host.send({ $case: "containerChanges", value: { changed: [old] } });
  for (const outcome of ["rolling-back", "rollback"]) {
    const value = { requestId: outcome, follows: requestId, outcome, reason: "Crashed", error: "It exited late." };
    host.send({ $case: "updateResult", value });
  }
  await sees(page, "Rolled back: crashed.");
  await until(
    "the mark",
    async () => (await client.get(Container, "prod.web")).status.update.reason === "FailedElsewhere",
  );
  await page.goto(`${site.url}/containers`);
  await sees(page, "Failed elsewhere");
  await checkPage(page, "failed-elsewhere");
  for (const path of ["/approvals", "/"]) {
    await page.goto(site.url + path);
    await sees(page, /This release has failed in the fleet \(Crashed\)/);
    await checkPage(page, `failed-elsewhere${path.replace("/", "-")}`);
  }
});

test("the form shows ports as checked by default, and adds a probe", async () => {
  await site.server.client.create(UpdatePolicy, {
    metadata: { name: "checked" },
    spec: { mode: "manual", containerSelector: { names: ["api"] } },
  });
  await page.goto(`${site.url}/policies/checked`);
  await page.getByText("More options").click();
  const health = page.getByRole("group", { name: "Health" });
  const ports = health.getByRole("checkbox", { name: /^Ports/ });
  expect(await ports.isChecked()).toBe(true);
  await ports.uncheck();
  await health.getByLabel("Probation", { exact: true }).fill("10m");
  await button(page, "Add to probes").click();
  const http = health.getByRole("group", { name: "HTTP", exact: true });
  await http.getByLabel("Port", { exact: true }).fill("80");
  await http.getByLabel("Path", { exact: true }).fill("/ready");
  await button(page, "Save").click();
  await expect
    .poll(async () => (await site.server.client.get(UpdatePolicy, "checked")).spec.health)
    .toEqual({ probation: "10m", ports: false, probes: [{ http: { port: 80, path: "/ready" } }] });
});
