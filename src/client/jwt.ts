import { ApiError, type Clock, isRecord, second } from "../api/index.js";

export const jwtPath = "/api/auth/token";

const margin = 10 * second;

function parseLifetime(token: string): number {
  try {
    const { exp, iat } = JSON.parse(Buffer.from(token.split(".")[1] ?? "", "base64url").toString());
    return (exp - iat) * second;
  } catch (cause) {
    throw new ApiError("InternalError", "The reply has no JWT. Check the server's address.", undefined, { cause });
  }
}

/** Keeps one JWT until shortly before it expires. Concurrent callers share one request. */
export class JwtCache {
  #cached: { token: string; until: number } | undefined;
  #fetching: Promise<string> | undefined;

  constructor(
    private readonly fetch: () => Promise<unknown>,
    private readonly clock: Clock,
  ) {}

  /** `rejected` is a JWT that the server answered with 401, and is not returned again. */
  async get(rejected?: string): Promise<string> {
    const cached = this.#cached;
    if (cached && cached.token !== rejected && this.clock.now() < cached.until) return cached.token;
    this.#fetching ??= this.#refresh().finally(() => {
      this.#fetching = undefined;
    });
    return this.#fetching;
  }

  async #refresh(): Promise<string> {
    const requestedAt = this.clock.now();
    const reply = await this.fetch();
    const token = String(isRecord(reply) && reply.token);
    // Counted from the request, so this machine's clock need not agree with the server's.
    this.#cached = { token, until: requestedAt + parseLifetime(token) - margin };
    return token;
  }
}
