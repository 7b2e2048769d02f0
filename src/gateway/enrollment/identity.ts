import { type ServerInterceptingCallInterface, status } from "@grpc/grpc-js";
import { revocationReason } from "../../api/host-status.js";
import { Certificate, Host } from "../../api/index.js";
import type { GatewayContext } from "../context.js";
import { RpcError } from "../transport/errors.js";
import { connectionOf } from "../transport/grpc-internals.js";

/** Who an agent is, by its certificate alone. */
export interface Identity {
  /** The name of its Host. */
  host: string;
  hostID: string;
  serial: string;
}

const enrollAgain = 'Enroll it again, with SENTINEL_ENROLL_TOKEN set to a new token from "sentinelctl token create".';

/** The server revoked the certificate, as opposed to finding it expired or unknown. */
export class RevokedError extends RpcError {}

/**
 * Throws unless the certificate with this serial is valid now. It reads the Host too, so a removal or a new enrollment
 * takes effect with that write, before the controller has marked the certificate as revoked.
 */
export function verify({ objects, clock }: GatewayContext, serial: string): Identity {
  const certificate = objects.holder(Certificate, serial)?.object;
  if (!certificate)
    throw new RpcError(
      status.NOT_FOUND,
      `Host not registered: this server has no record of the agent's certificate. ${enrollAgain}`,
    );
  const { spec, status: state } = certificate;
  const revocation =
    state.phase === "Issued"
      ? revocationReason(certificate, objects.peek(Host, spec.host)?.object)
      : (state.message ?? "");
  if (revocation !== undefined)
    throw new RevokedError(
      status.PERMISSION_DENIED,
      `The agent's certificate has been revoked. ${revocation} ${enrollAgain}`,
    );
  if (!(Date.parse(state.notAfter ?? "") > clock.now())) {
    throw new RpcError(status.PERMISSION_DENIED, `The agent's certificate has expired. ${enrollAgain}`);
  }
  return { host: spec.host, hostID: spec.hostID, serial };
}

interface PeerCertificate {
  serial: string;
  commonName: unknown;
}

/** By connection. Parsing a certificate is slow, and a connection's certificate never changes. */
const peerCertificates = new WeakMap<object, PeerCertificate>();

function readPeerCertificate(call: ServerInterceptingCallInterface): PeerCertificate | undefined {
  const connection = connectionOf(call);
  const cached = connection && peerCertificates.get(connection);
  if (cached) return cached;
  // grpc-js gives the certificate only if the handshake verified it against the CA.
  const certificate = call.getAuthContext().sslPeerCertificate;
  const presented = certificate && {
    serial: certificate.serialNumber.toLowerCase(),
    commonName: certificate.subject.CN,
  };
  if (presented && connection) peerCertificates.set(connection, presented);
  return presented;
}

export function identify(context: GatewayContext, call: ServerInterceptingCallInterface): Identity {
  const presented = readPeerCertificate(call);
  if (!presented) {
    throw new RpcError(
      status.UNAUTHENTICATED,
      `The agent has no certificate from this server's CA that is valid now. Check both clocks. ${enrollAgain}`,
    );
  }
  const identity = verify(context, presented.serial);
  if (presented.commonName !== identity.hostID)
    throw new RpcError(status.PERMISSION_DENIED, `The agent's certificate is not the one on record. ${enrollAgain}`);
  return identity;
}
