import { createHmac, randomBytes } from "node:crypto";
import { join } from "node:path";
import { readOrCreate } from "../../adapters/disk/index.js";
import { UserError } from "../../api/index.js";

export interface EnrollmentSecret {
  /** All 64 characters, in lower case. */
  token: string;
  /** The fingerprint of the CA of the server that issued the token. */
  fingerprint: string;
}

const tokenLength = 64;
const keyBytes = 32;

/** 32 random hex characters, then the CA's fingerprint, by which the agent verifies the server before it sends anything. */
export function createEnrollmentToken(fingerprint: string): string {
  return randomBytes(16).toString("hex") + fingerprint;
}

/** Its errors never repeat the token. */
export function parseEnrollmentToken(text: string): EnrollmentSecret {
  const token = text.trim().toLowerCase();
  const remedy = 'Copy the whole token into SENTINEL_ENROLL_TOKEN, or make a new one with "sentinelctl token create".';
  if (!/^[0-9a-f]*$/.test(token)) {
    throw new UserError(
      `The enrollment token is malformed: it should hold only 0-9 and a-f, with no quotes. ${remedy}`,
    );
  }
  if (token.length !== tokenLength) {
    const problem = token.length < tokenLength ? "truncated" : "too long";
    throw new UserError(
      `The enrollment token is ${problem}: it has ${token.length} characters and should have ${tokenLength}. ${remedy}`,
    );
  }
  return { token, fingerprint: token.slice(tokenLength / 2) };
}

/** Returns the function that computes the stored form of a token: its HMAC-SHA256 in hex, under a key made once. */
export async function openTokenKey(folder: string): Promise<(token: string) => string> {
  const path = join(folder, "hmac-key.bin");
  const key = await readOrCreate(path, () => randomBytes(keyBytes));
  if (key.length !== keyBytes) {
    throw new UserError(
      `${path} is damaged: it has ${key.length} bytes and should have ${keyBytes}. Restore it from a backup, or delete it, which invalidates the tokens that it protects.`,
    );
  }
  return (token) => createHmac("sha256", key).update(token).digest("hex");
}
