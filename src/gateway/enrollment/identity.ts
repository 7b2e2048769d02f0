import { type ServerInterceptingCallInterface, status } from "@grpc/grpc-js";
import { Certificate, Host, isRecord } from "../api/index.js";
import { groundsToRevoke } from "../controllers/certificates.js";
import type { GatewayContext } from "./context.js";
import { Refusal } from "./refusal.js";

/** Who an agent is, by its certificate alone. */
export interface Identity {
  /** The name of its Host. */
  host: string;
  hostID: string;
  serial: string;
}

const enrolAgain = 'Enrol it again, with SENTINEL_ENROLL_TOKEN set to a new token from "sentinelctl token create".';

/** The server withdrew the certificate on purpose, as against a fault in the certificate. */
export class Revocation extends Refusal {}

/**
 * Throws unless the certificate with this serial stands now. It reads the Host too, so a removal or a new enrolment
 * holds from the moment of that write, before any controller has marked the certificate.
 */
export function verify({ objects, clock }: GatewayContext, serial: string): Identity {
  const certificate = objects.holder(Certificate, serial)?.object;
  if (!certificate)
    throw new Refusal(
      status.NOT_FOUND,
      `Host not registered: this server has no record of the agent's certificate. ${enrolAgain}`,
    );
  const { spec, status: state } = certificate;
  const grounds =
    state.phase === "Issued"
      ? groundsToRevoke(certificate, objects.peek(Host, spec.host)?.object)
      : (state.message ?? "");
  if (grounds !== undefined)
    throw new Revocation(
      status.PERMISSION_DENIED,
      `The agent's certificate has been revoked. ${grounds} ${enrolAgain}`,
    );
  if (!(Date.parse(state.notAfter ?? "") > clock.now())) {
    throw new Refusal(status.PERMISSION_DENIED, `The agent's certificate has expired. ${enrolAgain}`);
  }
  return { host: spec.host, hostID: spec.hostID, serial };
}

interface Presented {
  serial: string;
  commonName: unknown;
}

/** Reading a certificate is slow, and a connection keeps the one that it began with. */
const presentedOn = new WeakMap<object, Presented>();

function presentedWith(call: ServerInterceptingCallInterface): Presented | undefined {
  // A field of grpc-js's own. Without it, each call reads the certificate anew.
  const stream: unknown = Reflect.get(call, "stream");
  const connection = isRecord(stream) ? stream.session : undefined;
  const known = isRecord(connection) ? presentedOn.get(connection) : undefined;
  if (known) return known;
  // grpc-js gives the certificate only if the handshake verified it against the CA.
  const certificate = call.getAuthContext().sslPeerCertificate;
  const presented = certificate && {
    serial: certificate.serialNumber.toLowerCase(),
    commonName: certificate.subject.CN,
  };
  if (presented && isRecord(connection)) presentedOn.set(connection, presented);
  return presented;
}

export function identify(context: GatewayContext, call: ServerInterceptingCallInterface): Identity {
  const presented = presentedWith(call);
  if (!presented) {
    throw new Refusal(
      status.UNAUTHENTICATED,
      `The agent has no certificate that is from this server's CA and in date. Check both clocks. ${enrolAgain}`,
    );
  }
  const identity = verify(context, presented.serial);
  if (presented.commonName !== identity.hostID)
    throw new Refusal(status.PERMISSION_DENIED, `The agent's certificate is not the one on record. ${enrolAgain}`);
  return identity;
}
