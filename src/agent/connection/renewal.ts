import { createPrivateKey, X509Certificate } from "node:crypto";
import type { Logger } from "pino";
import type { Clock } from "../../api/index.js";
import { createRequest, renewalPeriod } from "../../crypto/pki/index.js";
import { beginAttempt, type EnrollmentAttempt, type Identity, saveIdentity, verifyHostId } from "./identity.js";

const expiryOf = (certificate: string): number => Date.parse(new X509Certificate(certificate).validTo);

/**
 * Renews an identity's key and certificate. The key is saved before the request is sent, so after a crash the same
 * request is repeated. The open stream keeps using the old certificate.
 */
export class Renewal {
  #attempt: EnrollmentAttempt | undefined;

  constructor(
    public identity: Identity,
    private readonly options: { folder: string; clock: Clock; logger: Logger },
  ) {}

  /** The request to send, if the certificate is due. */
  async request(): Promise<Buffer | undefined> {
    const { certificate, hostId } = this.identity;
    if (expiryOf(certificate) - this.options.clock.now() > renewalPeriod) return undefined;
    this.#attempt ??= await beginAttempt(this.options.folder, certificate);
    return Buffer.from(createRequest(this.#attempt.key, hostId));
  }

  /** Accepts a certificate for the requested key or the current one. Throws for any other. */
  async accept(certificate: string): Promise<void> {
    const { folder, logger } = this.options;
    if (expiryOf(certificate) <= expiryOf(this.identity.certificate)) return;
    const requestedKey = this.#attempt?.key;
    const matchesRequest =
      requestedKey !== undefined && new X509Certificate(certificate).checkPrivateKey(createPrivateKey(requestedKey));
    const renewed = { ...this.identity, certificate, key: matchesRequest ? requestedKey : this.identity.key };
    if (verifyHostId(renewed) !== renewed.hostId) throw new Error("the renewed certificate is for another host id");
    await saveIdentity(folder, renewed);
    this.identity = renewed;
    // An unsolicited certificate may have crossed with the request, whose reply is still to come.
    if (matchesRequest) this.#attempt = undefined;
    logger.info({ notAfter: new Date(expiryOf(certificate)) }, "renewed the agent's certificate");
  }
}
