import { constants } from "node:crypto";
import type { SecureContextOptions } from "node:tls";
import { ServerCredentials } from "@grpc/grpc-js";

/** No agent resumes a session, and tickets that would let it are a good part of what a handshake costs. */
function withoutTickets(context: SecureContextOptions): SecureContextOptions {
  return { ...context, secureOptions: constants.SSL_OP_NO_TICKET };
}

/**
 * Asks for a client certificate without demanding one, so that enrolment and enrolled agents share a port. The
 * handshake therefore proves nothing by itself: every agent call goes through `identify`.
 */
export class OptionalClientCredentials extends ServerCredentials {
  constructor(context: SecureContextOptions) {
    super({ requestCert: true, rejectUnauthorized: false }, withoutTickets(context));
  }

  /** For connections from now on. */
  present(context: SecureContextOptions): void {
    this.updateSecureContextOptions(withoutTickets(context));
  }

  _equals(other: ServerCredentials): boolean {
    return other === this;
  }
}
