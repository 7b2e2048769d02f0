import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { HttpClient } from "../../src/client/http.js";

test.each(["timeout", "patience"])("the option %s limits how long a server may be silent", async (option) => {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const client = new HttpClient({ server: `http://127.0.0.1:${server.address().port}` });
  onTestFinished(() => {
    client.close();
    server.close();
  });
  await expect(client.request("GET", "/version", { [option]: 50 })).rejects.toMatchObject({
    reason: "ServiceUnavailable",
    message: expect.stringContaining("silent for 0.05 s"),
  });
});
