/** Reads and validates the PEM files that variables name. */
import { readFileSync } from "node:fs";
import { createSecureContext } from "node:tls";
import { codeOf, messageOf, UserError } from "../../api/index.js";

export interface Pem {
  cert: string;
  key: string;
}

export function readNamedFile(variable: string, path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch (cause) {
    throw new UserError(`${variable} names ${path}, which cannot be read (${codeOf(cause)}).`, { cause });
  }
}

export function readPem(certPath: string, keyPath: string): Pem {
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

export function tlsProblems({ tlsCert, tlsKey }: { tlsCert?: string; tlsKey?: string }): string[] {
  if (!tlsCert && !tlsKey) return [];
  if (!tlsCert || !tlsKey) return ["SENTINEL_TLS_CERT and SENTINEL_TLS_KEY must be set together."];
  try {
    readPem(tlsCert, tlsKey);
    return [];
  } catch (error) {
    return [messageOf(error)];
  }
}
