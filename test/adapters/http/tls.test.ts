import { expect, onTestFinished, test } from "vitest";
import { Outbound } from "../../../src/adapters/http/index.js";
import { systemClock } from "../../../src/api/index.js";
import { startRegistry } from "../../lab/index.js";
import { fakeNetwork } from "./fake-network.js";

test("TLS checks the CA and the name, and trust given to one request serves no other", async () => {
  const registry = await startRegistry({ tls: true });
  onTestFinished(registry.stop);
  const outbound = new Outbound({ clock: systemClock });
  onTestFinished(() => outbound.close());
  const url = `${registry.url}/v2/`;
  const untrusted = { reason: "UntrustedCertificate" };
  expect((await outbound.request({ url, ca: registry.caPem })).status).toBe(200);
  expect((await outbound.request({ url, insecure: true })).status).toBe(200);
  await expect(outbound.request({ url })).rejects.toMatchObject(untrusted);
  const renamed = fakeNetwork(Number(new URL(url).port), { "lan.test": ["10.0.0.5"] }).outbound;
  for (const host of ["lan.test", "10.0.0.5"]) {
    await expect(renamed.request({ url: `https://${host}/v2/`, ca: registry.caPem })).rejects.toMatchObject(untrusted);
  }
});
