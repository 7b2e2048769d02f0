import { expect, onTestFinished, test } from "vitest";
import { Container, ContainerUpdate } from "../../../src/api/index.js";
import { addToken, follow, startForge } from "../../adapters/git/forge.js";
import { policy } from "../../apiserver/kubectl/kubectl.js";
import { startLab } from "../../lab/index.js";
import { startAgent } from "../../server/agents.js";
import { startServer } from "../../server/index.js";

test("a commit that changes a policy's tag moves a real container, and git revert moves it back", async () => {
  const lab = await startLab();
  onTestFinished(() => lab.stop());
  const server = await startServer();
  onTestFinished(() => server.stop());
  const forge = await startForge(server.folder);
  onTestFinished(() => forge.stop());
  const { image } = await lab.registry.publish("web", "1.0.0");
  await lab.registry.publish("web", "2.0.0");
  const engine = await lab.addEngine("one");
  await engine.cli("run", "-d", "--init", "--name", "web", "-p", "8080:80", image);
  const agent = await startAgent(server, "one", `unix://${engine.socket}`);
  onTestFinished(() => agent.stop());
  const page = () => engine.fetch(8080).then((text) => text.trim(), String);
  const phases = async () => (await server.client.list(ContainerUpdate)).items.map(({ status }) => status.phase);

  await addToken(server);
  const health = { gracePeriod: "1s", probation: "1s" };
  const at = (tag: string) => ({ "web.yaml": policy("web", { mode: "auto", tag, health }) });
  const repository = await follow(server, forge, "fleet", at("1.0.0"), { interval: "1s" });
  await expect.poll(async () => (await server.client.list(Container)).items[0]?.status.update.state).toBe("UpToDate");
  expect(await page()).toBe("1.0.0");

  await repository.commit(at("2.0.0"), "Release 2.0.0");
  await expect.poll(phases).toEqual(["Succeeded"]);
  expect(await page()).toBe("2.0.0");

  await repository.git("revert", "--no-edit", "HEAD");
  await expect.poll(phases).toEqual(["Succeeded", "Succeeded"]);
  expect(await page()).toBe("1.0.0");
}, 240_000);
