import { createPrivateKey, createPublicKey, X509Certificate } from "node:crypto";
import { join } from "node:path";
import { readIfPresent, readOrCreate } from "../../adapters/disk/index.js";
import { day, messageOf, UserError } from "../../api/index.js";
import { authorityExtensions, extension, type Issued, issue, issuerOf, leafExtensions } from "./certificates.js";
import { type ConsoleClaims, signConsoleToken } from "./console-tokens.js";
import * as der from "./der.js";
import { createKey, fingerprintOf, isP256, keyIdentifier } from "./keys.js";
import { generalName } from "./names.js";
import { requestedKey } from "./requests.js";

/** Certificates and keys are in PEM, and times in milliseconds. */
export interface Authority {
  certificate: string;
  /** The second half of every enrollment token. */
  fingerprint: string;
  /** Takes only the key from the request. Throws UserError for one that `checkRequest` refuses. */
  signAgent(csrDer: Uint8Array, hostId: string, now: number): Issued;
  /** `certificate` is the leaf alone. Present the CA's after it, since that is how an enrolling agent learns it. */
  issueServer(names: string[], now: number): { certificate: string; key: string; notAfter: number };
  signConsoleToken(claims: ConsoleClaims): string;
}

const authorityLifetime = 3653 * day;
const leafLifetime = 365 * day;
/** A certificate with less than this left is renewed. */
export const renewalPeriod = 120 * day;

/** The name follows from the key, so a certificate made again for the same key still fits all that it signed. */
function selfSign(keyPem: Buffer, now: number): string {
  const key = createPrivateKey(keyPem);
  const publicKey = createPublicKey(key);
  const keyId = keyIdentifier(publicKey);
  const name = der.distinguishedName(`Sentinel CA ${keyId.toString("hex", 0, 4)}`);
  const subject = { name, key: publicKey, lifetime: authorityLifetime, extensions: authorityExtensions() };
  return issue({ name, key, keyId }, subject, now).certificate;
}

function authorityFrom(certificatePem: Buffer, keyPem: Buffer): Authority {
  const parsed = new X509Certificate(certificatePem);
  const caKey = createPrivateKey(keyPem);
  if (!parsed.checkPrivateKey(caKey)) throw new TypeError("the key does not belong to the certificate");
  if (!isP256(caKey)) throw new TypeError("the key is not ECDSA P-256");
  const issuer = issuerOf(parsed, caKey);
  const certificate = parsed.toString();
  return {
    certificate,
    fingerprint: fingerprintOf(certificate),
    signConsoleToken: (claims) => signConsoleToken(claims, caKey),
    signAgent(csrDer, hostId, now) {
      const name = der.distinguishedName(hostId);
      const extensions = leafExtensions("clientAuth");
      return issue(issuer, { name, key: requestedKey(csrDer), lifetime: leafLifetime, extensions }, now);
    },
    issueServer(names, now) {
      const key = createKey();
      const name = der.distinguishedName("Sentinel server");
      const extensions = [
        ...leafExtensions("serverAuth", "clientAuth"),
        extension(der.oids.subjectAltName, der.sequence(...names.map(generalName))),
      ];
      const issued = issue(issuer, { name, key: createPublicKey(key), lifetime: leafLifetime, extensions }, now);
      return { certificate: issued.certificate, key, notAfter: issued.notAfter };
    },
  };
}

/** Loads the CA from a folder, creating it the first time. It never replaces one, since every agent would be cut off. */
export async function openAuthority(folder: string, now: number): Promise<Authority> {
  const certificatePath = join(folder, "ca.pem");
  const keyPath = join(folder, "ca-key.pem");
  const remedy = "Restore ca.pem and ca-key.pem from a backup, or delete both and enroll every agent again.";
  const usable = <T>(read: () => T): T => {
    try {
      return read();
    } catch (cause) {
      throw new UserError(`The certificate authority in ${folder} is unusable (${messageOf(cause)}). ${remedy}`, {
        cause,
      });
    }
  };
  // The key is written first and looked for last, so neither a crash nor a race shows a certificate without it.
  const existing = await readIfPresent(certificatePath);
  const key = existing ? await readIfPresent(keyPath) : await readOrCreate(keyPath, createKey);
  if (!key) {
    throw new UserError(
      `${keyPath} is missing, though ca.pem is there. If this is an agent's folder, give the server another SENTINEL_CLUSTER_DIR. Otherwise: ${remedy}`,
    );
  }
  const certificate = existing ?? (await readOrCreate(certificatePath, () => usable(() => selfSign(key, now))));
  return usable(() => authorityFrom(certificate, key));
}
