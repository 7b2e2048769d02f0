/** Generates, hashes and compares secret tokens, and keeps records in Redis under them. */
import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import type { Expiring } from "../store/index.js";

export function sha256(secret: string): string {
  return createHash("sha256").update(secret).digest("hex");
}

export function randomHex(bytes = 32): string {
  return randomBytes(bytes).toString("hex");
}

/** Takes the same time wherever the two differ. */
export function secretsEqual(a: string, b: string): boolean {
  return timingSafeEqual(Buffer.from(sha256(a)), Buffer.from(sha256(b)));
}

/** Only the server writes these records, so they are not validated. */
export function parseRecord<T>(text: string | undefined): T | undefined {
  return text === undefined ? undefined : JSON.parse(text);
}

/** Expiring records that are looked up by a secret token. Redis has only the token's hash. */
export class TokenStore<T> {
  constructor(
    private readonly expiring: Expiring,
    private readonly prefix: string,
  ) {}

  /** Returns the new token. */
  async issue(record: T, lifetime: number): Promise<string> {
    const token = randomHex();
    await this.put(token, record, lifetime);
    return token;
  }

  put(token: string, record: T, lifetime: number): Promise<void> {
    return this.expiring.set(this.#key(token), JSON.stringify(record), lifetime);
  }

  async read(token: string): Promise<T | undefined> {
    return parseRecord(await this.expiring.get(this.#key(token)));
  }

  /** Reads and deletes the record atomically, so only one of several callers gets it. */
  async redeem(token: string): Promise<T | undefined> {
    return parseRecord(await this.expiring.take(this.#key(token)));
  }

  #key(token: string): string {
    return `${this.prefix}:${sha256(token)}`;
  }
}
