/** TLS on the web port: from the operator's files, or with a certificate that the built-in CA issues. */

import { X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import { join } from "node:path";
import { createSecureContext } from "node:tls";
import { readIfPresent, writeDurably } from "../../adapters/disk/index.js";
import type { Clock } from "../../api/index.js";
import { type Authority, renewalPeriod, serverNames } from "../../crypto/pki/index.js";
import type { Config } from "../config/configure.js";
import { type Pem, readPem } from "../config/tls.js";

/** Returns the current certificate, renewed if need be. */
export type PemSource = () => Promise<Pem>;

function isStillValid(pem: string, names: string[], authority: Authority, now: number): boolean {
  try {
    const leaf = new X509Certificate(pem);
    createSecureContext({ cert: pem, key: pem });
    return (
      leaf.checkIssued(new X509Certificate(authority.certificate)) &&
      Date.parse(leaf.validTo) - now > renewalPeriod &&
      names.every((name) => (isIP(name) ? leaf.checkIP(name) : leaf.checkHost(name.replace(/^\*/, "any"))))
    );
  } catch {
    return false;
  }
}

/** Undefined for plain HTTP. Files win over SENTINEL_TLS_AUTO. */
export function webCertificate(
  config: Config,
  { authority, advertised, clock }: { authority: Authority; advertised(): string[]; clock: Clock },
): PemSource | undefined {
  const { tlsCert, tlsKey, tlsAuto, publicUrl } = config;
  if (tlsCert && tlsKey) return async () => readPem(tlsCert, tlsKey);
  if (!tlsAuto) return undefined;
  // Kept on disk, since a browser's exception for it is tied to one certificate.
  const path = join(config.dataDir, "web-tls.pem");
  return async () => {
    const names = serverNames([...advertised(), publicUrl ? new URL(publicUrl).hostname : ""]);
    let pem = (await readIfPresent(path))?.toString() ?? "";
    if (!isStillValid(pem, names, authority, clock.now())) {
      const { certificate, key } = authority.issueServer(names, clock.now());
      pem = [certificate, authority.certificate, key].join("\n");
      await writeDurably(path, pem);
    }
    return { cert: pem, key: pem };
  };
}
