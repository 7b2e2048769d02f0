import { Certificate, day } from "../../api/index.js";
import { certificatesByHost } from "../../client/runtime/listers.js";
import { renewalPeriod } from "../../crypto/pki/index.js";
import type { Session } from "../connections/session.js";
import type { GatewayContext } from "../context.js";
import { maxCertificates } from "../transport/limits.js";
import { createRequest, requestName } from "./certificate-requests.js";

/** An agent that has not asked by then never will: it is Docker-Sentinel's, or its clock is behind. */
const unrequestedRenewalPeriod = 90 * day;

/**
 * Renews the certificate that opened this stream once it is due, for the key in the agent's request or else for its
 * current key. The old certificate stays valid until it expires, so a crash on either side loses nothing, and a
 * repeated request gets the same certificate. Returns the delay until the next check.
 */
export async function renewCertificate(
  { objects, cache, clock, logger }: GatewayContext,
  session: Session,
): Promise<number> {
  const { host, hostID, serial } = session.identity;
  const presented = objects.holder(Certificate, serial)?.object;
  const remaining = Date.parse(presented?.status.notAfter ?? "") - clock.now();
  const wait = remaining - (session.csr ? renewalPeriod : unrequestedRenewalPeriod);
  if (!presented || wait > 0) return wait || Number.POSITIVE_INFINITY;
  const csr = session.csr ?? Buffer.from(presented.spec.request, "base64");
  const request = { host, hostID, csr, replaces: serial };
  const name = requestName(request);
  const existing = objects.peek(Certificate, name)?.object.status;
  if (!existing) {
    const issued = cache(Certificate)
      .by(certificatesByHost, host)
      .filter(({ spec }) => spec.hostID === hostID);
    if (issued.length < maxCertificates) await objects.transact((transaction) => createRequest(transaction, request));
    else logger.warn({ host, issued: issued.length }, "not renewing for a host with too many certificates");
  } else if (existing.phase === "Issued" && existing.certificate && session.renewedWith !== name) {
    session.renewedWith = name;
    // Docker-Sentinel's agent drops an id that it has seen before.
    const requestId = `renewal-${clock.now()}`;
    session.send(requestId, { $case: "certRenewalResponse", value: { agentCert: Buffer.from(existing.certificate) } });
    logger.info({ host, notAfter: existing.notAfter }, "sent a renewed certificate");
  }
  return Number.POSITIVE_INFINITY;
}
