import { expect, onTestFinished, test } from "vitest";
import { UpdatePolicy } from "../../src/api/index.js";
import { Snapshot } from "../../src/proto/index.js";
import { addProject, createPolicy } from "../controllers/rollouts/stack-rig.js";
import { startRegistry } from "../lab/index.js";
import { until } from "../lab/processes.js";
import { button, clickInDialog, fill, link, sees } from "./browser.js";
import { addAccount } from "./fleet.js";
import { checkPage, serveDashboard } from "./site.js";

const site = serveDashboard();

test("a stack is approved as one, shows in each member's history, and goes back with its data", async () => {
  const registry = await startRegistry();
  onTestFinished(() => registry.stop());
  const { server, url } = site;
  const publish = async (tag: string) => ({
    app: await registry.publish("shop/app", tag, { page: "app" }),
    worker: await registry.publish("shop/worker", tag, { page: "worker" }),
  });
  await addAccount(server, "admin", "admin");
  await createPolicy(server, "shop", { mode: "manual", data: { snapshot: true }, health: { probation: "0s" } });
  const host = await addProject(server, "nas", await publish("1.0.0"), { project: "shop" });
  await publish("1.0.1");
  await server.client.request("POST", "/api/scan");
  const page = await site.signedIn("admin");

  await page.goto(`${url}/approvals`);
  await sees(page, "With shop/worker:1.0.1. Policy shop");
  await sees(page, "2 containers");
  expect(await button(page, "Approve").count()).toBe(1);
  await checkPage(page, "stack-approval");
  await button(page, "Approve").click();
  await host.answer();

  await page.goto(`${url}/containers/nas.worker/history`);
  await sees(page, "nas, with worker");
  await button(page, "More actions").click();
  await button(page, "Roll back with data").click();
  await clickInDialog(page, "Roll back with data");
  expect(await host.answer()).toMatchObject({
    containerName: "app",
    restorePrevious: true,
    data: { restore: "Required" },
  });
  await link(page, "app").first().click();
  await sees(page, "Moves with");
  await checkPage(page, "stack-update");

  let answered = 0;
  async function answerWith(snapshots: Snapshot[]) {
    const asked = () => host.link.received.filter(({ payload }) => payload?.$case === "snapshots")[answered];
    const { requestId, payload } = await until("a request for snapshots", asked);
    answered++;
    host.link.send({ $case: "snapshotList", value: { requestId, snapshots } });
    return payload.value;
  }
  await page.goto(`${url}/cluster/nas`);
  await answerWith([
    Snapshot.create({
      id: "abc-before",
      type: "BeforeRollback",
      containers: ["app", "<b>db"],
      image: "shop/app:1.0.1",
      size: 2048,
      created: new Date(),
    }),
  ]);
  await sees(page, "abc-before, 2.0 KiB, of shop/app:1.0.1");
  await sees(page, /app, <b>db/);
  await checkPage(page, "snapshots");
  await button(page, "Delete").click();
  await clickInDialog(page, "Delete");
  expect(await answerWith([])).toEqual({ deleteId: "abc-before" });
  await answerWith([]);
  await page.getByText("Snapshots", { exact: true }).waitFor({ state: "detached" });
});

test("a policy's form sets snapshots and write-back", async () => {
  await addAccount(site.server, "editor", "admin");
  const page = await site.signedIn("editor");
  await page.goto(`${site.url}/policies/_new`);
  await page.getByText("More options").click();
  await fill(page, { Name: "kept", "Max size": "10Gi", Repository: "stacks", Paths: "shop/compose.yaml" });
  await page.getByRole("checkbox", { name: /^Snapshot/ }).check();
  await button(page, "Create").click();
  await page.waitForURL("**/policies/kept");
  expect((await site.server.client.get(UpdatePolicy, "kept")).spec).toMatchObject({
    data: { snapshot: true, maxSize: "10Gi" },
    writeBack: { git: { repositoryRef: { name: "stacks" }, paths: ["shop/compose.yaml"] } },
  });
  await page.goto(`${site.url}/policies`);
  await sees(page, /Write.back failed/);
});
