import { status } from "@grpc/grpc-js";
import { Certificate, second, sleep } from "../../api/index.js";
import { type Transaction, typed } from "../../apiserver/index.js";
import { derivedName } from "../../client/runtime/index.js";
import { requestedKey } from "../../crypto/pki/index.js";
import type { GatewayContext } from "../context.js";
import { RpcError } from "../transport/errors.js";

export interface SigningRequest {
  host: string;
  hostID: string;
  csr: Buffer;
  /** The serial of the certificate that it renews. */
  replaces?: string;
}

/** Derived from the public key, since the bytes of a request differ each time it is signed. */
export function requestName({ host, hostID, csr, replaces }: SigningRequest): string {
  return derivedName(host, hostID, replaces, requestedKey(csr).export({ type: "spki", format: "pem" }).toString());
}

/** Creates a pending Certificate for the certificate controller to sign, and returns its name. */
export function createRequest(transaction: Transaction, request: SigningRequest): string {
  const name = requestName(request);
  const spec = { host: request.host, hostID: request.hostID, request: request.csr.toString("base64") };
  if (!transaction.find(Certificate, name))
    transaction.create(Certificate, typed(Certificate, { metadata: { name }, spec }));
  return name;
}

/** Waits for the certificate controller, and returns the PEM. */
export async function waitForCertificate({ cache, objects, clock }: GatewayContext, name: string): Promise<string> {
  const current = (): Certificate["status"] | undefined => objects.peek(Certificate, name)?.object.status;
  const settled = new AbortController();
  const check = (): void => (current()?.phase === "Pending" ? undefined : settled.abort());
  const unsubscribe = cache(Certificate).subscribe(check);
  check();
  await sleep(clock, 10 * second, settled.signal);
  unsubscribe();
  const { phase, certificate, message = "It was removed." } = current() ?? {};
  if (phase === "Issued" && certificate) return certificate;
  if (phase === "Pending")
    throw new RpcError(status.UNAVAILABLE, "The certificate has not been signed yet. Try again.");
  throw new RpcError(status.PERMISSION_DENIED, `The certificate was not issued. ${message} Use a new token.`);
}
