import { Certificate, day } from "../api/index.js";
import { certificatesByHost } from "../controllers/certificates.js";
import { renewalPeriod } from "../pki/index.js";
import type { GatewayContext } from "./context.js";
import { mostCertificates } from "./limits.js";
import type { Session } from "./session.js";
import { fileRequest, requestName } from "./signing.js";

/** An agent that has not asked by then never will: it is Docker-Sentinel's, or its clock is behind. */
const unaskedPeriod = 90 * day;

/**
 * Renews the certificate that opened this stream once it is due: for the key that the agent has asked with, or else for
 * the one that it has. The old certificate stands until it expires, so a crash on either side loses nothing, and the
 * same request later gets the same answer. Returns how long until it should look again.
 */
export async function renew({ objects, cache, clock, logger }: GatewayContext, session: Session): Promise<number> {
  const { host, hostID, serial } = session.identity;
  const presented = objects.holder(Certificate, serial)?.object;
  const left = Date.parse(presented?.status.notAfter ?? "") - clock.now();
  const wait = left - (session.csr ? renewalPeriod : unaskedPeriod);
  if (!presented || wait > 0) return wait || Number.POSITIVE_INFINITY;
  const csr = session.csr ?? Buffer.from(presented.spec.request, "base64");
  const request = { host, hostID, csr, replaces: serial };
  const name = requestName(request);
  const filed = objects.peek(Certificate, name)?.object.status;
  if (!filed) {
    const held = cache(Certificate)
      .by(certificatesByHost, host)
      .filter(({ spec }) => spec.hostID === hostID);
    if (held.length < mostCertificates) await objects.transact((transaction) => fileRequest(transaction, request));
    else logger.warn({ host, held: held.length }, "not renewing for a host with so many certificates");
  } else if (filed.phase === "Issued" && filed.certificate && session.renewedWith !== name) {
    session.renewedWith = name;
    // Docker-Sentinel's agent drops an id that it has seen before.
    const requestId = `renewal-${clock.now()}`;
    session.send(requestId, { $case: "certRenewalResponse", value: { agentCert: Buffer.from(filed.certificate) } });
    logger.info({ host, notAfter: filed.notAfter }, "sent a renewed certificate");
  }
  return Number.POSITIVE_INFINITY;
}
