/** What one agent may cost the server. All of it is far above real use; docs/hosts.md lists it. */
import { status } from "@grpc/grpc-js";
import { type Clock, minute, second } from "../api/index.js";
import { Refusal } from "./refusal.js";

export const mostContainers = 5000;
export const longestName = 255;
export const longestText = 2000;
export const longestLog = 16_000;
const longestList = 100;
export const labelBytes = 32 * 1024;
export const mostUnstoredResults = 100;
export const largestEnrolment = 16 * 1024;
/** Of one identity, in date. Renewal needs two. */
export const mostCertificates = 10;
/** Users' requests that wait for one agent. */
export const mostQuestions = 64;
/** In the lists of one message. */
export const mostEntries = 4 * mostContainers;
/** Tags, lengths and numbers in one message. A label takes six. */
export const mostValues = 2_000_000;

/** A message costs one for each entry in it or each KiB of it, whichever is more. */
const burst = 50_000;
const perSecond = 1000;

/** A token bucket. It outlasts a stream, so that connecting again buys nothing. */
export class Allowance {
  #left = burst;
  #at: number;

  constructor(private readonly clock: Clock) {
    this.#at = clock.now();
  }

  /** For work that has been done already, so it may leave a debt. */
  charge(cost: number): void {
    const now = this.clock.now();
    this.#left = Math.min(burst, this.#left + (Math.max(now - this.#at, 0) / second) * perSecond) - cost;
    this.#at = now;
  }

  /** Charges, and throws if that leaves a debt. Knocking while in debt does not deepen it. */
  spend(cost: number): void {
    this.charge(0);
    if (this.#left >= 0) this.#left -= cost;
    if (this.#left >= 0) return;
    throw new Refusal(
      status.RESOURCE_EXHAUSTED,
      `The agent sends more than ${perSecond} messages, containers or KiB a second. Look for something on the host that starts containers in a loop.`,
    );
  }
}

const mostBadEnrolments = 100;
const mostStrangers = 10_000;

/** Counts enrolments with no token in force, by address and by the minute. */
export class Strangers {
  readonly #counts = new Map<string, number>();
  #since = 0;

  constructor(private readonly clock: Clock) {}

  /** Throws if this is one too many. Past so many addresses, the rest count as one. */
  count(address: string): void {
    if (this.clock.now() - this.#since >= minute) {
      this.#since = this.clock.now();
      this.#counts.clear();
    }
    const key = this.#counts.has(address) || this.#counts.size < mostStrangers ? address : "";
    const count = (this.#counts.get(key) ?? 0) + 1;
    this.#counts.set(key, count);
    if (count <= mostBadEnrolments) return;
    throw new Refusal(
      status.RESOURCE_EXHAUSTED,
      `Over ${mostBadEnrolments} enrolments from this address in a minute had no token in force. Wait, or use a new token from "sentinelctl token create".`,
    );
  }
}

/** As many at a time as one transaction should write. */
export function* batchesOf<T>(items: readonly T[]): Generator<T[]> {
  for (let start = 0; start < items.length; start += 100) yield items.slice(start, start + 100);
}

/** Optional text from an agent, cut to size. */
export function clip(text: string, length = longestText): string | undefined {
  return text.slice(0, length) || undefined;
}

export function listOrNothing<T>(items: readonly T[]): T[] | undefined {
  return items.length > 0 ? items.slice(0, longestList) : undefined;
}
