/** Limits on what one agent may cost the server. All are far above real use; docs/hosts.md lists them. */
import { status } from "@grpc/grpc-js";
import { type Clock, minute, second } from "../../api/index.js";
import { RpcError } from "./errors.js";

export const maxContainers = 5000;
export const maxNameLength = 255;
export const maxTextLength = 2000;
export const maxLogLength = 16_000;
const maxListLength = 100;
export const maxLabelBytes = 32 * 1024;
export const maxUnstoredResults = 100;
export const maxEnrollmentBytes = 16 * 1024;
/** Unexpired certificates for one identity. Renewal needs two. */
export const maxCertificates = 10;
/** Users' requests that wait for one agent. */
export const maxPendingRequests = 64;
/** In the lists of one message. */
export const maxEntries = 4 * maxContainers;
/** Tags, lengths and numbers in one message. A label takes six. */
export const maxValues = 2_000_000;

/** A message costs one for each entry in it or each KiB of it, whichever is more. */
const burst = 50_000;
const perSecond = 1000;

/** An agent's rate limit. It outlives a stream, so that reconnecting does not reset it. */
export class TokenBucket {
  #tokens = burst;
  #refilledAt: number;

  constructor(private readonly clock: Clock) {
    this.#refilledAt = clock.now();
  }

  /** Takes tokens for work that is already done, so the balance may go negative. */
  charge(cost: number): void {
    const now = this.clock.now();
    this.#tokens = Math.min(burst, this.#tokens + (Math.max(now - this.#refilledAt, 0) / second) * perSecond) - cost;
    this.#refilledAt = now;
  }

  /** Takes tokens, and throws if the balance is then negative. A balance that is already negative falls no further. */
  spend(cost: number): void {
    this.charge(0);
    if (this.#tokens >= 0) this.#tokens -= cost;
    if (this.#tokens >= 0) return;
    throw new RpcError(
      status.RESOURCE_EXHAUSTED,
      `The agent sends more than ${perSecond} messages, containers or KiB a second. Look for something on the host that starts containers in a loop.`,
    );
  }
}

const maxBadEnrollments = 100;
const maxAddresses = 10_000;

/** Counts enrollments without a valid token, for each address and minute. */
export class EnrollmentLimiter {
  readonly #counts = new Map<string, number>();
  #windowStart = 0;

  constructor(private readonly clock: Clock) {}

  /** Throws if the address is over the limit. Beyond `maxAddresses`, further addresses share one count. */
  count(address: string): void {
    if (this.clock.now() - this.#windowStart >= minute) {
      this.#windowStart = this.clock.now();
      this.#counts.clear();
    }
    const key = this.#counts.has(address) || this.#counts.size < maxAddresses ? address : "";
    const count = (this.#counts.get(key) ?? 0) + 1;
    this.#counts.set(key, count);
    if (count <= maxBadEnrollments) return;
    throw new RpcError(
      status.RESOURCE_EXHAUSTED,
      `Over ${maxBadEnrollments} enrollments from this address in a minute had no valid token. Wait, or use a new token from "sentinelctl token create".`,
    );
  }
}

/** Splits items into batches that are small enough for one transaction. */
export function* toBatches<T>(items: readonly T[]): Generator<T[]> {
  for (let start = 0; start < items.length; start += 100) yield items.slice(start, start + 100);
}

/** Truncates text from an agent. Empty text becomes undefined. */
export function truncate(text: string, length = maxTextLength): string | undefined {
  return text.slice(0, length) || undefined;
}

export function truncateList<T>(items: readonly T[]): T[] | undefined {
  return items.length > 0 ? items.slice(0, maxListLength) : undefined;
}
