/** Limits the requests per minute, by class of endpoint. Failed sign-ins have limits of their own on top of these. */
import type { Response } from "express";
import { ApiError, type Clock, minute, second } from "../../api/index.js";
import type { Expiring } from "../../store/index.js";
import type { Route } from "./route.js";

export type RateClass = "api" | "actions" | "anonymous" | "sign-in";

interface Counter {
  /** The last total from Redis for all replicas, plus what this one has counted since. */
  count: number;
  unsent: number;
  resetAt: number;
  nextSync: number;
}

const maxCounters = 100_000;
const variables: Record<RateClass, string> = {
  api: "SENTINEL_RATE_LIMIT_API",
  actions: "SENTINEL_RATE_LIMIT_ACTIONS",
  anonymous: "SENTINEL_RATE_LIMIT_ANONYMOUS",
  "sign-in": "SENTINEL_RATE_LIMIT_SIGN_IN",
};

/** Undefined for the health checks, which must answer whoever else shares the prober's address. */
export function rateClassOf({ method, path, access, signsIn, bulk }: Omit<Route, "handle">): RateClass | undefined {
  if (path === "/healthz" || path === "/readyz") return undefined;
  if (access === "open" && !bulk) return signsIn ? "sign-in" : "anonymous";
  return method !== "get" && access.startsWith("containers.") ? "actions" : "api";
}

/** Counts in memory, so that no request waits for Redis, and syncs the counts with it about once a second. */
export class RateLimiter {
  /** Oldest first. */
  readonly #counters = new Map<string, Counter>();

  constructor(
    private readonly limits: Record<RateClass, number>,
    private readonly shared: Expiring,
    private readonly clock: Clock,
  ) {}

  /** Sets the reply's headers, and throws TooManyRequests if this request is one too many. */
  count(rateClass: RateClass, client: string, response: Response): void {
    const limit = this.limits[rateClass];
    if (limit === 0) return;
    const [key, now] = [`rate:${rateClass}:${client}`, this.clock.now()];
    const counter = this.#counterFor(key, now);
    counter.count++;
    counter.unsent++;
    if (now >= counter.nextSync) this.#sync(key, counter, now);
    response.setHeader("x-ratelimit-limit", limit);
    response.setHeader("x-ratelimit-remaining", Math.max(limit - counter.count, 0));
    response.setHeader("x-ratelimit-reset", Math.ceil(counter.resetAt / second));
    if (counter.count <= limit) return;
    const retryAfterSeconds = Math.ceil((counter.resetAt - now) / second);
    throw new ApiError(
      "TooManyRequests",
      `That is over ${limit} requests in a minute. Wait ${retryAfterSeconds}s, or raise ${variables[rateClass]}.`,
      { retryAfterSeconds },
    );
  }

  #counterFor(key: string, now: number): Counter {
    const existing = this.#counters.get(key);
    if (existing && existing.resetAt > now) return existing;
    this.#counters.delete(key);
    for (const [other, { resetAt }] of this.#counters) {
      if (resetAt > now && this.#counters.size < maxCounters) break;
      this.#counters.delete(other);
    }
    const counter = { count: 0, unsent: 0, resetAt: now + minute, nextSync: now };
    this.#counters.set(key, counter);
    return counter;
  }

  #sync(key: string, counter: Counter, now: number): void {
    const sent = counter.unsent;
    counter.unsent = 0;
    counter.nextSync = now + second;
    this.shared.increment(key, counter.resetAt - now, sent).then(
      ({ count, expiresAt }) => {
        counter.count = Math.max(counter.count, count + counter.unsent);
        counter.resetAt = expiresAt;
      },
      // While Redis is down, each replica enforces its own count.
      () => {
        counter.unsent += sent;
      },
    );
  }
}
