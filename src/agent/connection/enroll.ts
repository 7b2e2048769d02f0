import { X509Certificate } from "node:crypto";
import type { DetailedPeerCertificate, TLSSocket } from "node:tls";
import { messageOf } from "../../api/index.js";
import { createRequest, type EnrollmentSecret, fingerprintOf } from "../../crypto/pki/index.js";
import { EnrollmentServiceClient, EnrollRequest, type EnrollResponse } from "../../proto/index.js";
import type { Address } from "./address.js";
import { ConnectionError } from "./errors.js";
import { GrpcClient, type TlsOptions } from "./grpc-client.js";
import { beginAttempt, type EnrollmentAttempt, type Identity, saveIdentity, verifyHostId } from "./identity.js";

export interface EnrollOptions {
  address: Address;
  hostName: string;
  folder: string;
  signal: AbortSignal;
}

async function callEnroll(
  { address, signal }: EnrollOptions,
  trust: TlsOptions,
  request: EnrollRequest,
): Promise<EnrollResponse> {
  const grpc = new GrpcClient(EnrollmentServiceClient, address, trust);
  try {
    return await grpc.call<EnrollResponse>(signal, (...rest) => grpc.client.enroll(request, ...rest));
  } finally {
    grpc.close();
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
async function fetchCa(options: EnrollOptions, fingerprint: string): Promise<string> {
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
  throw new ConnectionError(
    "authority",
    `The server at ${options.address.text} does not have the CA that the enrollment token names, so the token was not sent. Check SENTINEL_SERVER_ADDR, check that no proxy ends TLS on the way, or make a new token on that server.`,
  );
}

function parseIdentity(reply: EnrollResponse, { key, tokenHash }: EnrollmentAttempt, fingerprint: string): Identity {
  const { hostId } = reply;
  const identity = { ca: reply.caCert.toString(), certificate: reply.agentCert.toString(), key, hostId, tokenHash };
  try {
    if (fingerprintOf(identity.ca) !== fingerprint) throw new Error("the CA is not the one that the token names");
    if (!hostId || verifyHostId(identity) !== hostId) throw new Error("the certificate is for another host id");
  } catch (error) {
    throw new ConnectionError(
      "refused",
      `The server's reply to the enrollment is unusable (${messageOf(error)}). Check the server's log, and that all its replicas share one cluster folder.`,
    );
  }
  return identity;
}

/** Exchanges a token for an identity and saves it. An earlier identity stays until then. Throws ConnectionError. */
export async function enroll(options: EnrollOptions, { token, fingerprint }: EnrollmentSecret): Promise<Identity> {
  const { folder, hostName } = options;
  const ca = await fetchCa(options, fingerprint);
  const attempt = await beginAttempt(folder, token);
  const csr = Buffer.from(createRequest(attempt.key, hostName));
  const reply = await callEnroll(options, { tls: { ca } }, { token, hostName, csr, attemptId: attempt.attemptId });
  const identity = parseIdentity(reply, attempt, fingerprint);
  await saveIdentity(folder, identity);
  return identity;
}
