/** This agent, with the last release's server. */
import { afterAll, beforeAll, expect, test } from "vitest";
import { Container, ContainerUpdate } from "../../../src/api/index.js";
import { pathOf } from "../../../src/client/http.js";
import { type Lab, type LabEngine, startLab } from "../../lab/index.js";
import { dist } from "../../server/processes.js";
import { breakRelease, crashesLate, firstToPass, pagesOn } from "../late-failure.js";
import { buildLastRelease } from "./last-release.js";
import { type MixedFleet, startMixedFleet } from "./mixed-fleet.js";

let lab: Lab;
let fleet: MixedFleet;
let engine: LabEngine;

beforeAll(async () => {
  lab = await startLab();
  fleet = await startMixedFleet(lab, await buildLastRelease());
  engine = await lab.addEngine("a");
  await fleet.startAgent(engine, dist);
});

afterAll(async () => {
  await fleet?.stop();
  await lab?.stop();
});

test("an update works, and this sentinelctl shows it", async () => {
  const { port, publish } = await fleet.deploy([engine], { health: { gracePeriod: "1s" } });
  const image = await publish({ page: "new" });
  await firstToPass(fleet.client, [engine], image);
  expect(await engine.fetch(port)).toBe("new");
  expect(await fleet.ctl(dist, "history")).toContain("Succeeded");
});

test("a release that exits late gives way to the old one, and the server does not bring it back", async () => {
  const { name, port, publish } = await fleet.deploy([engine], { health: { gracePeriod: "3s" } });
  const image = await publish(crashesLate("new"));
  await firstToPass(fleet.client, [engine], image);
  expect(await engine.fetch(port)).toBe("new");
  await breakRelease(engine, name);
  await expect.poll(() => pagesOn([engine], port)).toEqual(["old"]);

  // That server knows nothing of probation, and would ask for the release again in a minute. This spares the wait.
  const askAgain = () => fleet.client.request("POST", pathOf(Container, `a.${name}`, "update")).catch(String);
  await expect.poll(askAgain).toMatchObject({ kind: "ContainerUpdate" });
  await expect.poll(async () => (await fleet.client.get(Container, `a.${name}`)).status.update.reason).toBe("HeldBack");
  const { items } = await fleet.client.list(ContainerUpdate, { fieldSelector: `spec.container=${name}` });
  expect(items.filter(({ status }) => status.phase === "Succeeded")).toHaveLength(1);
  expect(await engine.fetch(port)).toBe("old");
});
