import { status } from "@grpc/grpc-js";
import type { Logger } from "pino";
import { type Clock, isApiError, minute, UserError } from "../api/index.js";

/** Why a call is refused or a stream is ended. The agent logs the message, so it holds the remedy. */
export class Refusal extends Error {
  override readonly name = "Refusal";

  constructor(
    readonly code: status,
    message: string,
  ) {
    super(message);
  }
}

export function superseded(): Refusal {
  return new Refusal(status.ABORTED, "A newer connection with the same identity took this one's place.");
}

export function refusalOf(err: unknown, logger: Logger): Refusal {
  if (err instanceof Refusal) return err;
  if (err instanceof UserError || isApiError(err, "Invalid", "RequestEntityTooLarge"))
    return new Refusal(status.INVALID_ARGUMENT, err.message);
  if (isApiError(err, "ServiceUnavailable", "Timeout", "Conflict")) return new Refusal(status.UNAVAILABLE, err.message);
  logger.error({ err }, "a call from an agent failed");
  return new Refusal(status.INTERNAL, "The server failed. Its log has the details.");
}

/** A peer as grpc-js gives it, without the port. */
export function addressOf(peer: string): string {
  return peer
    .replace(/:\d+$/, "")
    .replace(/^\[(.*)\]$/, "$1")
    .replace(/^::ffff:/, "");
}

/** Logs each refusal of each address once a minute, and only so many in all, since anybody can cause them. */
export class RefusalLog {
  readonly #logged = new Set<string>();
  #since = 0;

  constructor(private readonly context: { clock: Clock; logger: Logger }) {}

  note(error: unknown, peer: string): Refusal {
    const { clock, logger } = this.context;
    const refusal = refusalOf(error, logger);
    if (clock.now() - this.#since >= minute) {
      this.#since = clock.now();
      this.#logged.clear();
    }
    const key = `${addressOf(peer)} ${refusal.message}`;
    if (this.#logged.size < 100 && !this.#logged.has(key)) {
      this.#logged.add(key);
      logger.warn({ peer, reason: refusal.message }, "refused an agent");
    }
    return refusal;
  }
}
