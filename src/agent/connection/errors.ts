import { type ServiceError, status } from "@grpc/grpc-js";
import { codeOf, messageOf } from "../../api/index.js";
import type { Address } from "./address.js";

/**
 * - passing: trying again may be enough.
 * - authority: the server has another CA than the one expected.
 * - name: its certificate does not cover the address dialled.
 * - refused: it does not accept this identity, or this token.
 */
export type FaultKind = "passing" | "authority" | "name" | "refused";

/** Why an exchange with the server failed, in a sentence with the remedy. */
export class Fault extends Error {
  override readonly name = "Fault";

  constructor(
    readonly kind: FaultKind,
    message: string,
  ) {
    super(message);
  }
}

export function handshakeFault(address: Address, error: unknown): Fault {
  const code = String(codeOf(error));
  if (code === "ERR_TLS_CERT_ALTNAME_INVALID") {
    return new Fault(
      "name",
      `The server's certificate does not cover "${address.host}". Add that to SENTINEL_CLUSTER_ADVERTISE on the server, or set SENTINEL_SERVER_ADDR to an address that it covers.`,
    );
  }
  if (code === "CERT_HAS_EXPIRED" || code === "CERT_NOT_YET_VALID") {
    const state = code === "CERT_HAS_EXPIRED" ? "has expired" : "is not valid yet";
    return new Fault(
      "passing",
      `By this host's clock the server's certificate ${state}. Check the time on both hosts.`,
    );
  }
  if (/^(SELF_SIGNED|DEPTH_ZERO_SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)|CERT_SIGNATURE_FAILURE)/.test(code)) {
    return new Fault("authority", `The certificate of ${address.text} is not from the CA that this agent trusts.`);
  }
  return new Fault(
    "passing",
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

/** A refusal keeps the server's own words, which hold the remedy. */
export function callFault(address: Address, { code, details }: ServiceError): Fault {
  if (refusals.includes(code)) return new Fault("refused", details);
  const cause = details.replace(/^No connection established\. Last error: (Error: )?|\.? Resolution note:.*$/gs, "");
  if (code === status.UNAVAILABLE || code === status.DEADLINE_EXCEEDED) {
    return new Fault(
      "passing",
      `The server at ${address.text} is unavailable (${code === status.UNAVAILABLE ? cause : "no answer in time"}). If this lasts, check that it runs with SENTINEL_CLUSTER=true and that no firewall blocks the port.`,
    );
  }
  return new Fault("passing", `The call to ${address.text} ended with ${status[code]}: ${cause}`);
}
