import { X509Certificate } from "node:crypto";
import type { DetailedPeerCertificate, TLSSocket } from "node:tls";
import { messageOf } from "../../api/index.js";
import { createRequest, type EnrollmentSecret, fingerprintOf } from "../../pki/index.js";
import { EnrollmentServiceClient, EnrollRequest, type EnrollResponse } from "../../proto/index.js";
import type { Address } from "./address.js";
import { Fault } from "./faults.js";
import { type Attempt, beginAttempt, type Identity, saveIdentity, verifiedHostId } from "./identity.js";
import { Link, type Trust } from "./link.js";

export interface EnrolOptions {
  address: Address;
  hostName: string;
  folder: string;
  signal: AbortSignal;
}

async function callEnroll(
  { address, signal }: EnrolOptions,
  trust: Trust,
  request: EnrollRequest,
): Promise<EnrollResponse> {
  const link = new Link(EnrollmentServiceClient, address, trust);
  try {
    return await link.call<EnrollResponse>(signal, (...rest) => link.client.enroll(request, ...rest));
  } finally {
    link.close();
  }
}

function chainOf(socket: TLSSocket): string[] {
  // A self-signed certificate is its own issuer, and a peer that sent none gives an empty object.
  const chain = new Set<DetailedPeerCertificate>();
  for (let next = socket.getPeerCertificate(true); next?.raw && !chain.has(next); next = next.issuerCertificate) {
    chain.add(next);
  }
  return [...chain].map(({ raw }) => new X509Certificate(raw).toString());
}

/**
 * Finds the token's CA among the certificates that the server presents. The call is there only to make gRPC dial, by
 * the same route and proxy as later: the connection is dropped after the handshake, so nothing is sent.
 */
async function fetchAuthority(options: EnrolOptions, fingerprint: string): Promise<string> {
  const presented: string[] = [];
  const admit = (socket: TLSSocket): boolean => {
    presented.push(...chainOf(socket));
    return false;
  };
  await callEnroll(options, { tls: { rejectUnauthorized: false }, admit }, EnrollRequest.create()).catch((error) => {
    if (presented.length === 0) throw error;
  });
  const authority = presented.find((certificate) => fingerprintOf(certificate) === fingerprint);
  if (authority) return authority;
  throw new Fault(
    "authority",
    `The server at ${options.address.text} does not have the CA that the enrolment token names, so the token was not sent. Check SENTINEL_SERVER_ADDR, check that no proxy ends TLS on the way, or make a new token on that server.`,
  );
}

function identityFrom(reply: EnrollResponse, { key, tokenHash }: Attempt, fingerprint: string): Identity {
  const { hostId } = reply;
  const identity = { ca: reply.caCert.toString(), certificate: reply.agentCert.toString(), key, hostId, tokenHash };
  try {
    if (fingerprintOf(identity.ca) !== fingerprint) throw new Error("the CA is not the one that the token names");
    if (!hostId || verifiedHostId(identity) !== hostId) throw new Error("the certificate is for another host id");
  } catch (error) {
    throw new Fault(
      "refused",
      `The server's reply to the enrolment is unusable (${messageOf(error)}). Check the server's log, and that all its replicas share one cluster folder.`,
    );
  }
  return identity;
}

/** Trades a token for an identity and saves it. Until then an earlier identity stays as it is. Throws Fault. */
export async function enrol(options: EnrolOptions, { token, fingerprint }: EnrollmentSecret): Promise<Identity> {
  const { folder, hostName } = options;
  const ca = await fetchAuthority(options, fingerprint);
  const attempt = await beginAttempt(folder, token);
  const csr = Buffer.from(createRequest(attempt.key, hostName));
  const reply = await callEnroll(options, { tls: { ca } }, { token, hostName, csr, attemptId: attempt.attemptId });
  const identity = identityFrom(reply, attempt, fingerprint);
  await saveIdentity(folder, identity);
  return identity;
}
