import { createHash, generateKeyPairSync, type KeyObject, X509Certificate } from "node:crypto";

/** A new P-256 private key, as PKCS#8 in PEM. */
export function createKey(): string {
  return generateKeyPairSync("ec", {
    namedCurve: "P-256",
    publicKeyEncoding: { type: "spki", format: "pem" },
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
  }).privateKey;
}

export function isP256(key: KeyObject): boolean {
  return key.asymmetricKeyDetails?.namedCurve === "prime256v1";
}

/** The first 16 bytes of the SHA-256 of a public key's SubjectPublicKeyInfo. */
export function keyIdentifier(key: KeyObject): Buffer {
  return createHash("sha256")
    .update(key.export({ type: "spki", format: "der" }))
    .digest()
    .subarray(0, 16);
}

/** 32 hex characters that name a certificate's key, and so outlive the certificate. */
export function fingerprintOf(certificate: string): string {
  return keyIdentifier(new X509Certificate(certificate).publicKey).toString("hex");
}
