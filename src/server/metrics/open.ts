import type { Metrics } from "../metrics/index.js";
import type { ServerCertificate } from "./certificate.js";
import type { Core } from "./core.js";
import type { PemSource } from "./web-tls.js";

/** Undefined unless they are on. */
export async function openMetrics(
  { config, store, context }: Core,
  certificate: ServerCertificate,
  webPem: PemSource | undefined,
): Promise<Metrics | undefined> {
  if (!config.metrics) return undefined;
  const { createMetrics } = await import("../metrics/index.js");
  let web: string | undefined;
  return createMetrics({
    cache: context.cache,
    storeAvailable: () => store.available,
    async certificates() {
      // As on the port itself, one that cannot be used leaves the last in place.
      web = await webPem?.().then(
        ({ cert }) => cert,
        () => web,
      );
      return { ca: context.authority.certificate, server: certificate.context.cert?.toString(), web };
    },
  });
}
