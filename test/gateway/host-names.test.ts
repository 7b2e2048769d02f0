import { expect, onTestFinished, test } from "vitest";
import { Host } from "../../src/api/index.js";
import { sentinelctl } from "../controllers/images/fleet.js";
import { enrollHost, issueToken } from "../server/agents.js";
import { startServer } from "../server/index.js";

test("hosts with names in any script enroll, stay apart, and are shown by those names", async () => {
  const server = await startServer();
  onTestFinished(server.stop);
  const enroll = async (name: string) => enrollHost(server, await issueToken(server), name);
  const names = ["服务器", "データベース", "服务器1", "数据库1", "büro"];
  for (const name of names) await enroll(name);

  const { items } = await server.client.list(Host);
  expect(items.map(({ status }) => status.displayName).sort()).toEqual(names.toSorted());
  const { out } = await sentinelctl(server, ["get", "hosts"]);
  for (const name of names) expect(out).toContain(name);
  await expect(enroll("服务器")).rejects.toThrow("There is already a Host named host-");
  await expect(enroll("büro")).rejects.toThrow("There is already a Host named b-ro");
  await expect(enroll("!!")).rejects.toThrow("no letter or digit");
});
