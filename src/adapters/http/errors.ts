import { codeOf } from "../../api/index.js";

type Reason = "Blocked" | "Unreachable" | "UntrustedCertificate" | "InvalidResponse" | "InvalidRequest";

/** Why there is no reply. The message names the host, and never a header, a path or a query, which may be secret. */
export class OutboundError extends Error {
  override readonly name = "OutboundError";

  constructor(
    readonly reason: Reason,
    message: string,
    /** The host that failed, which may be the target of a redirect, and the system's code, such as ECONNREFUSED. */
    readonly detail: { host: string; code?: string },
  ) {
    super(message);
  }
}

export function invalidResponse(host: string, what: string): OutboundError {
  return new OutboundError("InvalidResponse", `${host} ${what}. Check it, and any proxy in front of it.`, { host });
}

/** The system's code for an error, where undici has one of its own. */
export function errorCodeOf(error: unknown): string {
  const code = String(codeOf(error) ?? "no reason given");
  return code === "UND_ERR_SOCKET" ? "ECONNRESET" : code;
}

/** Translates what Node.js and undici throw. Their messages are dropped, since they may quote a header. */
export function toOutboundError(error: unknown, host: string): OutboundError {
  if (error instanceof OutboundError) return error;
  const code = errorCodeOf(error);
  if (/CERT|SELF_SIGNED|UNABLE_TO_VERIFY/.test(code)) {
    const message = `The certificate of ${host} is not trusted (${code}).`;
    return new OutboundError("UntrustedCertificate", message, { host, code });
  }
  if (/^UND_ERR_(INVALID_ARG|NOT_SUPPORTED|REQ_CONTENT_LENGTH_MISMATCH)$/.test(code)) {
    const message = `A header for ${host} cannot be sent. Look for a stray line break, or a header that HTTP itself sets.`;
    return new OutboundError("InvalidRequest", message, { host, code });
  }
  const message = `${host} cannot be reached (${code}). Check that it is up, and that Sentinel's server can reach it by that name.`;
  return new OutboundError("Unreachable", message, { host, code });
}
