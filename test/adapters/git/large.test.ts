import { randomBytes } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { stringify } from "yaml";
import { day, hour, UpdatePolicy } from "../../../src/api/index.js";
import { policy } from "../../apiserver/kubectl/kubectl.js";
import { skippingClock } from "../../clock.js";
import { startServer, type TestServer } from "../../server/index.js";
import { addToken, type Forge, follow, startForge, untilSynced } from "./forge.js";

const clock = skippingClock();
let server: TestServer;
let forge: Forge;
beforeAll(async () => {
  server = await startServer({ clock });
  forge = await startForge(server.folder);
  await addToken(server);
  // A poll on a new day asks for the default branch again.
  clock.skip(day - (clock.now() % day));
});
afterAll(() => {
  forge.stop();
  return server.stop();
});

/** Returns how many bytes the next routine poll downloads. */
async function poll(name: string, after = hour) {
  const [{ lastFetch }, before] = [await untilSynced(server, name), forge.bytesSent];
  clock.skip(after);
  await expect.poll(async () => (await untilSynced(server, name)).lastFetch).not.toBe(lastFetch);
  return forge.bytesSent - before;
}
const modeOf = async (name: string) => (await server.client.get(UpdatePolicy, name)).spec.mode;

test("a poll downloads no pull request's ref, and a commit no file from outside the path", async () => {
  const files = { "fleet/a.yaml": policy("large", { mode: "manual" }), "video.bin": randomBytes(2_000_000) };
  const repository = await follow(server, forge, "large", files, { path: "fleet" });
  await repository.git("config", "uploadpack.allowFilter", "true");
  const refs = Array.from({ length: 20_000 }, (_, index) => `${repository.first} refs/pull/${index}/head\n`);
  await writeFile(join(repository.path, ".git/packed-refs"), refs.join(""));
  expect(await poll("large")).toBeLessThan(5000);

  await repository.commit({ "fleet/a.yaml": policy("large", { mode: "pinned" }) });
  expect(await poll("large")).toBeLessThan(20_000);
  expect(await modeOf("large")).toBe("pinned");

  await repository.git("checkout", "--quiet", "-b", "trunk");
  await repository.commit({ "fleet/a.yaml": policy("large", { mode: "manual" }) });
  await poll("large", day);
  expect(await modeOf("large")).toBe("manual");
});

test("a large file is read, and a fault in it has its line", async () => {
  const text = Array.from({ length: 200 }, (_, index) => stringify(policy(`many-${index}`, { mode: "manual" }))).join(
    "---\n",
  );
  const repository = await follow(server, forge, "many", { "all.yaml": text });
  expect(await modeOf("many-199")).toBe("manual");
  const status = await repository.push({ "all.yaml": `${text}  track: wide\n` });
  expect(JSON.stringify(status)).toMatch(new RegExp(`all.yaml:${text.split("\n").length}: spec.track`));
});
