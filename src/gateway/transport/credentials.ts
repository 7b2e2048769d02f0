import { constants } from "node:crypto";
import type { SecureContextOptions } from "node:tls";
import { ServerCredentials } from "@grpc/grpc-js";

/** No agent resumes a TLS session, and session tickets are a large part of the cost of a handshake. */
function withoutTickets(context: SecureContextOptions): SecureContextOptions {
  return { ...context, secureOptions: constants.SSL_OP_NO_TICKET };
}

/**
 * Requests a client certificate without requiring one, so that enrollment and enrolled agents share a port. The
 * handshake therefore proves nothing by itself: every agent call goes through `identify`.
 */
export class OptionalClientCredentials extends ServerCredentials {
  constructor(context: SecureContextOptions) {
    super({ requestCert: true, rejectUnauthorized: false }, withoutTickets(context));
  }

  /** Applies to new connections only. */
  setCertificate(context: SecureContextOptions): void {
    this.updateSecureContextOptions(withoutTickets(context));
  }

  _equals(other: ServerCredentials): boolean {
    return other === this;
  }
}
