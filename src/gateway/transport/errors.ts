import { status } from "@grpc/grpc-js";
import type { Logger } from "pino";
import { type Clock, isApiError, minute, UserError } from "../../api/index.js";

/** Why a call is refused or a stream is ended. The agent logs the message, so it holds the remedy. */
export class RpcError extends Error {
  override readonly name = "RpcError";

  constructor(
    readonly code: status,
    message: string,
  ) {
    super(message);
  }
}

export function supersededError(): RpcError {
  return new RpcError(status.ABORTED, "A newer connection with the same identity replaced this one.");
}

export function toRpcError(err: unknown, logger: Logger): RpcError {
  if (err instanceof RpcError) return err;
  if (err instanceof UserError || isApiError(err, "Invalid", "RequestEntityTooLarge"))
    return new RpcError(status.INVALID_ARGUMENT, err.message);
  if (isApiError(err, "ServiceUnavailable", "Timeout", "Conflict"))
    return new RpcError(status.UNAVAILABLE, err.message);
  logger.error({ err }, "a call from an agent failed");
  return new RpcError(status.INTERNAL, "The server failed. Its log has the details.");
}

/** A peer as grpc-js gives it, without the port. */
export function peerAddress(peer: string): string {
  return peer
    .replace(/:\d+$/, "")
    .replace(/^\[(.*)\]$/, "$1")
    .replace(/^::ffff:/, "");
}

/** Logs each distinct refusal once a minute for each address, and caps the total, since anybody can cause them. */
export class RefusalLog {
  readonly #logged = new Set<string>();
  #windowStart = 0;

  constructor(private readonly context: { clock: Clock; logger: Logger }) {}

  record(error: unknown, peer: string): RpcError {
    const { clock, logger } = this.context;
    const refusal = toRpcError(error, logger);
    if (clock.now() - this.#windowStart >= minute) {
      this.#windowStart = clock.now();
      this.#logged.clear();
    }
    const key = `${peerAddress(peer)} ${refusal.message}`;
    if (this.#logged.size < 100 && !this.#logged.has(key)) {
      this.#logged.add(key);
      logger.warn({ peer, reason: refusal.message }, "refused an agent");
    }
    return refusal;
  }
}
