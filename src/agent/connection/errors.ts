import { type ServiceError, status } from "@grpc/grpc-js";
import { codeOf, messageOf } from "../../api/index.js";
import type { Address } from "./address.js";

/**
 * - transient: trying again may be enough.
 * - authority: the server has another CA than the one expected.
 * - name: its certificate does not cover the address dialled.
 * - refused: it does not accept this identity, or this token.
 */
export type ConnectionErrorKind = "transient" | "authority" | "name" | "refused";

/** Why a call to the server failed. The message includes the remedy. */
export class ConnectionError extends Error {
  override readonly name = "ConnectionError";

  constructor(
    readonly kind: ConnectionErrorKind,
    message: string,
  ) {
    super(message);
  }
}

export function toHandshakeError(address: Address, error: unknown): ConnectionError {
  const code = String(codeOf(error));
  if (code === "ERR_TLS_CERT_ALTNAME_INVALID") {
    return new ConnectionError(
      "name",
      `The server's certificate does not cover "${address.host}". Add that to SENTINEL_CLUSTER_ADVERTISE on the server, or set SENTINEL_SERVER_ADDR to an address that it covers.`,
    );
  }
  if (code === "CERT_HAS_EXPIRED" || code === "CERT_NOT_YET_VALID") {
    const state = code === "CERT_HAS_EXPIRED" ? "has expired" : "is not valid yet";
    return new ConnectionError(
      "transient",
      `By this host's clock the server's certificate ${state}. Check the time on both hosts.`,
    );
  }
  if (/^(SELF_SIGNED|DEPTH_ZERO_SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)|CERT_SIGNATURE_FAILURE)/.test(code)) {
    return new ConnectionError(
      "authority",
      `The certificate of ${address.text} is not from the CA that this agent trusts.`,
    );
  }
  return new ConnectionError(
    "transient",
    `The TLS 1.3 handshake with ${address.text} failed (${codeOf(error) ?? messageOf(error)}). Check that SENTINEL_SERVER_ADDR names the server's cluster port, 9443 by default, and not its web or API port.`,
  );
}

const refusals = [
  status.INVALID_ARGUMENT,
  status.PERMISSION_DENIED,
  status.NOT_FOUND,
  status.ALREADY_EXISTS,
  status.FAILED_PRECONDITION,
  status.UNAUTHENTICATED,
];

export function isServiceError(error: unknown): error is ServiceError {
  return error instanceof Error && "details" in error && typeof codeOf(error) === "number";
}

/** A refusal keeps the server's message, which includes the remedy. */
export function toCallError(address: Address, { code, details }: ServiceError): ConnectionError {
  if (refusals.includes(code)) return new ConnectionError("refused", details);
  const cause = details.replace(/^No connection established\. Last error: (Error: )?|\.? Resolution note:.*$/gs, "");
  if (code === status.UNAVAILABLE || code === status.DEADLINE_EXCEEDED) {
    return new ConnectionError(
      "transient",
      `The server at ${address.text} is unavailable (${code === status.UNAVAILABLE ? cause : "no answer in time"}). If this lasts, check that it runs with SENTINEL_CLUSTER=true and that no firewall blocks the port.`,
    );
  }
  return new ConnectionError("transient", `The call to ${address.text} ended with ${status[code]}: ${cause}`);
}
