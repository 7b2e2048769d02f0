/** What Valkey and hosted Redis do differently. */
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Host, systemClock } from "../../src/api/index.js";
import { startEmbeddedRedis } from "../../src/store/index.js";
import { checkRedis } from "../../src/store/suitability.js";
import { makeScratch, run } from "../lab/processes.js";
import { recordingLogger, startServer } from "../server/index.js";

test("the server runs where scripts may not call INFO, and loses no write to SCRIPT FLUSH", async () => {
  const scratch = await makeScratch();
  onTestFinished(scratch.remove);
  const redis = await startEmbeddedRedis({
    folder: join(scratch.path, "redis"),
    clock: systemClock,
    ...recordingLogger(),
  });
  onTestFinished(redis.stop);
  // In a script, INFO becomes a command that Redis refuses there.
  const hosted = createServer((client) => {
    const upstream = connect(redis.address.path);
    upstream.on("error", () => client.destroy()).pipe(client);
    client.on("error", () => upstream.destroy()).on("close", () => upstream.destroy());
    client.on("data", (data) =>
      upstream.write(data.toString("latin1").replaceAll("call('INFO'", "call('SAVE'"), "latin1"),
    );
  });
  await once(hosted.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void hosted.close());
  const server = await startServer({ env: { SENTINEL_REDIS_URL: `redis://127.0.0.1:${hosted.address().port}` } });
  onTestFinished(server.stop);

  expect(await run("redis-cli", ["-s", redis.address.path, "SCRIPT", "FLUSH"])).toBe("OK");
  await server.client.create(Host, { metadata: { name: "after-flush" } });
  expect((await server.client.list(Host)).items).toMatchObject([{ metadata: { name: "after-flush" } }]);
});

test("the URL of a Valkey Sentinel gets the remedy", () => {
  expect(() => checkRedis("# Server\r\nserver_mode:sentinel\r\n", 0)).toThrow("SENTINEL_REDIS_SENTINELS");
});
