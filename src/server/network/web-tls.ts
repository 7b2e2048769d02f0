/** TLS on the web port: from the operator's files, or with a certificate that the built-in CA issues. */
import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import { join } from "node:path";
import { createSecureContext } from "node:tls";
import { type Clock, codeOf, messageOf, UserError } from "../api/index.js";
import { readIfPresent, writeDurably } from "../disk/index.js";
import { type Authority, renewalPeriod, serverNames } from "../pki/index.js";
import type { Config } from "./config.js";

export interface Pem {
  cert: string;
  key: string;
}

/** Gives the certificate as it should be now. */
export type PemSource = () => Promise<Pem>;

type TlsConfig = Pick<Config, "tlsCert" | "tlsKey" | "tlsAuto">;

export function readNamedFile(variable: string, path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch (cause) {
    throw new UserError(`${variable} names ${path}, which cannot be read (${codeOf(cause)}).`, { cause });
  }
}

function readPem(certPath: string, keyPath: string): Pem {
  const pem = { cert: readNamedFile("SENTINEL_TLS_CERT", certPath), key: readNamedFile("SENTINEL_TLS_KEY", keyPath) };
  try {
    if (!pem.cert || !pem.key) throw new Error("one is empty");
    createSecureContext(pem);
  } catch (cause) {
    const remedy = "Give a certificate and its own key, both in PEM and with no passphrase.";
    throw new UserError(`SENTINEL_TLS_CERT and SENTINEL_TLS_KEY cannot be used (${messageOf(cause)}). ${remedy}`, {
      cause,
    });
  }
  return pem;
}

export function tlsProblems({ tlsCert, tlsKey }: TlsConfig): string[] {
  if (!tlsCert && !tlsKey) return [];
  if (!tlsCert || !tlsKey) return ["SENTINEL_TLS_CERT and SENTINEL_TLS_KEY must be set together."];
  try {
    readPem(tlsCert, tlsKey);
    return [];
  } catch (error) {
    return [messageOf(error)];
  }
}

function stillServes(pem: string, names: string[], authority: Authority, now: number): boolean {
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
  // Kept on disk, since a browser's exception for it holds only as long as the very same certificate does.
  const path = join(config.dataDir, "web-tls.pem");
  return async () => {
    const names = serverNames([...advertised(), publicUrl ? new URL(publicUrl).hostname : ""]);
    let pem = (await readIfPresent(path))?.toString() ?? "";
    if (!stillServes(pem, names, authority, clock.now())) {
      const { certificate, key } = authority.issueServer(names, clock.now());
      pem = [certificate, authority.certificate, key].join("\n");
      await writeDurably(path, pem);
    }
    return { cert: pem, key: pem };
  };
}
