import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { Transport } from "../../src/agent/docker/client/transport.js";
import { systemClock } from "../../src/api/index.js";

test.each([
  ["another path", (own: string) => `${own}/elsewhere`],
  ["another scheme", (own: string) => own.replace("http", "ftp")],
  ["no URL", () => "http://["],
])("a proxy's redirect to %s is a failed call, and is not followed", async (_name, target) => {
  const asked = [];
  const proxy = createServer((request, response) => {
    asked.push(request.url);
    response.writeHead(302, { location: target(`http://${request.headers.host}`) }).end();
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void proxy.close());
  const url = new URL(`http://127.0.0.1:${proxy.address().port}`);
  const transport = new Transport({ url }, systemClock, AbortSignal.timeout(10_000));
  await expect(transport.daemon()).rejects.toThrow(/HTTP 302/);
  expect(asked).toEqual(["/version"]);
});
