import type { OutboundError } from "../http/index.js";

type Reason =
  | "Blocked"
  | "Unreachable"
  | "UntrustedCertificate"
  | "Unauthorized"
  | "NotFound"
  | "RateLimited"
  | "InvalidResponse"
  | "Misconfigured";

/** Why a registry gave no usable answer. The message has the remedy, and never a credential or a URL's query. */
export class RegistryError extends Error {
  override readonly name = "RegistryError";
  /** The registry asked not to be called before this instant. */
  readonly notBefore?: number;

  constructor(
    readonly reason: Reason,
    message: string,
    options?: ErrorOptions & { notBefore?: number },
  ) {
    super(message, options);
    this.notBefore = options?.notBefore;
  }
}

export function invalidResponse(host: string, what: string): RegistryError {
  return new RegistryError("InvalidResponse", `${host} ${what}. Check the registry, and any proxy in front of it.`);
}

/** Adds the remedies that a Registry offers. */
export function fromOutbound(cause: OutboundError): RegistryError {
  const { reason, message, detail } = cause;
  if (reason === "UntrustedCertificate") {
    return new RegistryError(reason, `${message} If a private CA signed it, give that as spec.ca of a Registry.`);
  }
  const plain = `${detail.host} does not speak TLS. If it serves plain HTTP, set spec.insecure on a Registry for it.`;
  const registryReason = reason === "InvalidRequest" ? "Misconfigured" : reason;
  return new RegistryError(registryReason, detail.code === "EPROTO" ? plain : message, { cause });
}

/** For `.catch()`: returns a RegistryError as a value, and rethrows anything else. */
export function catchRegistryError(error: unknown): RegistryError {
  if (error instanceof RegistryError) return error;
  throw error;
}
