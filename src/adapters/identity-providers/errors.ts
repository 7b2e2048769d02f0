import type { IdentityProvider } from "../../api/index.js";
import { SecretError } from "../../crypto/secrets/index.js";
import { OutboundError } from "../http/index.js";

type Reason = IdentityProvider["status"]["conditions"][number]["reason"];

/** A provider that is down or wrongly set up. The reason and the message are those of its Ready condition. */
export class ProviderError extends Error {
  override readonly name = "ProviderError";

  constructor(
    readonly reason: Reason,
    message: string,
  ) {
    super(message);
  }

  /** Finds such a failure among an error's causes, since openid-client wraps what its fetch throws. */
  static fromCause(error: unknown): ProviderError | undefined {
    if (error instanceof ProviderError) return error;
    if (error instanceof SecretError) return new ProviderError("Misconfigured", error.message);
    if (error instanceof OutboundError)
      return new ProviderError(error.reason === "InvalidRequest" ? "Misconfigured" : error.reason, error.message);
    return error instanceof Error ? ProviderError.fromCause(error.cause) : undefined;
  }
}
