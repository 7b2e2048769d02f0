import { status } from "@grpc/grpc-js";
import { Certificate, second, sleep } from "../api/index.js";
import { type Transaction, typed } from "../apiserver/index.js";
import { derivedName } from "../controllers/runtime/index.js";
import { requestedKey } from "../pki/index.js";
import type { GatewayContext } from "./context.js";
import { Refusal } from "./refusal.js";

export interface SigningRequest {
  host: string;
  hostID: string;
  csr: Buffer;
  /** The serial of the certificate that it renews. */
  replaces?: string;
}

/** By the key and not the request's bytes, which differ each time that it is signed. */
export function requestName({ host, hostID, csr, replaces }: SigningRequest): string {
  return derivedName(host, hostID, replaces, requestedKey(csr).export({ type: "spki", format: "pem" }).toString());
}

/** Files a request for the certificate controller, and returns the Certificate's name. */
export function fileRequest(transaction: Transaction, request: SigningRequest): string {
  const name = requestName(request);
  const spec = { host: request.host, hostID: request.hostID, request: request.csr.toString("base64") };
  if (!transaction.find(Certificate, name))
    transaction.create(Certificate, typed(Certificate, { metadata: { name }, spec }));
  return name;
}

/** Waits for the certificate controller, and returns the PEM. */
export async function awaitSigned({ cache, objects, clock }: GatewayContext, name: string): Promise<string> {
  const current = (): Certificate["status"] | undefined => objects.peek(Certificate, name)?.object.status;
  const settled = new AbortController();
  const check = (): void => (current()?.phase === "Pending" ? undefined : settled.abort());
  const unsubscribe = cache(Certificate).subscribe(check);
  check();
  await sleep(clock, 10 * second, settled.signal);
  unsubscribe();
  const { phase, certificate, message = "It was removed." } = current() ?? {};
  if (phase === "Issued" && certificate) return certificate;
  if (phase === "Pending") throw new Refusal(status.UNAVAILABLE, "The certificate has not been signed yet. Try again.");
  throw new Refusal(status.PERMISSION_DENIED, `The certificate was not issued. ${message} Use a new token.`);
}
