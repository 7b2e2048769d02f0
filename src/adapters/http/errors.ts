import { codeOf } from "../api/index.js";

export type OutboundFault = "Blocked" | "Unreachable" | "UntrustedCertificate" | "InvalidResponse" | "InvalidRequest";

/** Why there is no reply. The message names the host, and never a header, a path or a query, which may be secret. */
export class OutboundError extends Error {
  override readonly name = "OutboundError";

  constructor(
    readonly reason: OutboundFault,
    message: string,
    /** Where it failed, which after a redirect is not where it began, and the system's code, such as ECONNREFUSED. */
    readonly detail: { host: string; code?: string },
  ) {
    super(message);
  }
}

export function badReply(host: string, what: string): OutboundError {
  return new OutboundError("InvalidResponse", `${host} ${what}. Check it, and any proxy in front of it.`, { host });
}

/** Translates what Node.js throws. */
export function explain(error: unknown, host: string): OutboundError {
  if (error instanceof OutboundError) return error;
  const code = String(codeOf(error) ?? "no reason given");
  if (/CERT|SELF_SIGNED|UNABLE_TO_VERIFY/.test(code)) {
    const message = `The certificate of ${host} is not trusted (${code}).`;
    return new OutboundError("UntrustedCertificate", message, { host, code });
  }
  if (/^ERR_(INVALID_CHAR|INVALID_HTTP_TOKEN|HTTP_INVALID_HEADER_VALUE)$/.test(code)) {
    const message = `A header for ${host} holds a character that HTTP does not allow. Look for a stray line break.`;
    return new OutboundError("InvalidRequest", message, { host, code });
  }
  const message = `${host} cannot be reached (${code}). Check that it is up, and that Sentinel's server can reach it by that name.`;
  return new OutboundError("Unreachable", message, { host, code });
}
