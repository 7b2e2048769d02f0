import type { ServerCertificate } from "../../controllers/server-certificate.js";
import type { Core } from "../core.js";
import type { PemSource } from "../network/web-tls.js";
import type { Metrics } from "./index.js";

/** Undefined unless metrics are enabled. */
export async function openMetrics(
  { config, store, context }: Core,
  certificate: ServerCertificate,
  webPem: PemSource | undefined,
): Promise<Metrics | undefined> {
  if (!config.metrics) return undefined;
  const { createMetrics } = await import("./index.js");
  let web: string | undefined;
  return createMetrics({
    cache: context.cache,
    storeAvailable: () => store.available,
    async certificates() {
      // As on the web port, an invalid certificate leaves the previous one in use.
      web = await webPem?.().then(
        ({ cert }) => cert,
        () => web,
      );
      return { ca: context.authority.certificate, server: certificate.context.cert?.toString(), web };
    },
  });
}
