import { generateKeyPairSync, type KeyPairKeyObjectResult } from "node:crypto";
import { canonicalJson, invalid, SigningKey } from "../../api/index.js";
import type { Keyring } from "../../crypto/secrets/index.js";
import type { Admission } from "./index.js";

function generatePair(algorithm: SigningKey["spec"]["algorithm"]): KeyPairKeyObjectResult {
  if (algorithm === "EdDSA") return generateKeyPairSync("ed25519");
  if (algorithm === "RS256" || algorithm === "PS256") return generateKeyPairSync("rsa", { modulusLength: 2048 });
  return generateKeyPairSync("ec", { namedCurve: algorithm === "ES256" ? "P-256" : "P-521" });
}

/** Makes the pair as the object is created, so that the private key never passes through a client. */
export function signingKeyAdmission(keyring: Keyring): Admission<SigningKey> {
  return {
    kind: SigningKey,
    admit(next, { before, now }) {
      const { metadata, spec, status } = next.object;
      if (before) {
        if (canonicalJson(spec) === canonicalJson(before.object.spec)) return next;
        const message = "cannot be changed; create another key";
        throw invalid(SigningKey, metadata.name, [{ reason: "FieldValueForbidden", field: "spec", message }]);
      }
      const pair = generatePair(spec.algorithm);
      const publicKey = Object.fromEntries(
        Object.entries(pair.publicKey.export({ format: "jwk" })).map(([name, part]) => [name, String(part)]),
      );
      const activeFrom = spec.activeFrom ?? new Date(now).toISOString();
      const object = { ...next.object, spec: { ...spec, activeFrom }, status: { ...status, publicKey } };
      const pem = String(pair.privateKey.export({ format: "pem", type: "pkcs8" }));
      return { object, hidden: { privateKey: keyring.sealHidden(object, "privateKey", pem) } };
    },
  };
}
