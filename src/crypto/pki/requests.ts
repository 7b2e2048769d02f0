import { createPrivateKey, createPublicKey, type KeyObject, verify } from "node:crypto";
import { memoize, UserError } from "../../api/index.js";
import * as der from "./der.js";
import { isP256 } from "./keys.js";

const maxRequestBytes = 4096;

const hashes = {
  sha256: der.oids.ecdsaWithSha256,
  sha384: der.oids.ecdsaWithSha384,
  sha512: der.oids.ecdsaWithSha512,
};

/** A PKCS#10 request in DER. */
export function createRequest(keyPem: string, commonName: string): Uint8Array {
  const key = createPrivateKey(keyPem);
  const body = der.sequence(
    der.integer(Uint8Array.of(0)),
    der.distinguishedName(commonName),
    der.publicKeyInfo(createPublicKey(key)),
    der.tagged(0, []),
  );
  return der.signed(body, key);
}

function invalidRequest(problem: string, cause?: unknown): UserError {
  return new UserError(
    `The certificate request ${problem}. Send PKCS#10 in DER, signed with its own ECDSA P-256 key.`,
    {
      cause,
    },
  );
}

interface Request {
  body: Buffer;
  key: KeyObject;
  hash: string | undefined;
  signature: Buffer;
}

function parse(csrDer: Uint8Array): Request {
  const [body, algorithm, signature, ...rest] = der.partsOf(der.decode(csrDer));
  const [version, , keyInfo] = der.partsOf(body);
  const [algorithmId] = der.partsOf(algorithm);
  if (!body || !version || !keyInfo || !algorithmId || !signature || rest.length > 0) {
    throw new SyntaxError("The parts are not those of a request.");
  }
  if (!der.encode(version).equals(der.encode(der.integer(Uint8Array.of(0))))) {
    throw new SyntaxError("The version is not 1.");
  }
  const signatureBits = der.contentOf(signature);
  if (
    !der
      .encode(der.sequence(body, der.sequence(...der.partsOf(algorithm)), der.bits(signatureBits.subarray(1))))
      .equals(csrDer)
  ) {
    throw new SyntaxError("The envelope is not in DER.");
  }
  return {
    body: der.encode(body),
    key: createPublicKey({ key: der.encode(keyInfo), format: "der", type: "spki" }),
    hash: Object.entries(hashes).find(([, id]) => der.encode(der.oid(id)).equals(der.encode(algorithmId)))?.[0],
    signature: signatureBits.subarray(1),
  };
}

/** The key that a request proves possession of. Its subject and extensions are never read. */
export function requestedKey(csrDer: Uint8Array): KeyObject {
  if (csrDer.length === 0) throw invalidRequest("is empty");
  if (csrDer.length > maxRequestBytes) throw invalidRequest(`is over the limit of ${maxRequestBytes} bytes`);
  return verifyRequest(Buffer.from(csrDer).toString("base64"));
}

// An enrollment checks its request three times, and parsing the key is its most expensive step.
const verifyRequest = memoize(512, (base64): KeyObject => {
  let request: Request;
  try {
    request = parse(Buffer.from(base64, "base64"));
  } catch (error) {
    throw invalidRequest("is malformed", error);
  }
  const { body, key, hash, signature } = request;
  if (!isP256(key)) throw invalidRequest("is for another kind of key");
  if (!hash || !verify(hash, body, key, signature)) throw invalidRequest("has a signature that does not verify");
  return key;
});

/** Throws UserError unless the authority would sign this request. */
export function checkRequest(csrDer: Uint8Array): void {
  requestedKey(csrDer);
}
