import { revocationReason } from "../api/host-status.js";
import { Certificate, Host, timestamp, UserError } from "../api/index.js";
import { certificatesByHost } from "../client/runtime/listers.js";
import { expire } from "./retention.js";
import { defineController, done, namesOf, normal, warning, watch } from "./runtime/index.js";

/**
 * Signs requests, revokes the certificates of removed, decommissioned or re-enrolled Hosts, and deletes expired ones.
 */
export const certificateController = defineController({
  kind: Certificate,
  watches: [
    watch(
      Host,
      (host, { cache }) => namesOf(cache(Certificate).by(certificatesByHost, host.metadata.name)),
      ({ metadata, spec, status }) => [metadata.deletionTimestamp, spec.state, status.hostID, status.revokedAt],
    ),
  ],
  reconcile(certificate, context) {
    const { metadata, spec, status } = certificate;
    const now = context.clock.now();
    const revocation = revocationReason(certificate, context.cache(Host).get(spec.host));
    if (revocation && (status.phase === "Pending" || status.phase === "Issued")) {
      return done({ phase: "Revoked", revokedAt: timestamp(now), message: revocation }, normal("Revoked", revocation));
    }
    if (status.notAfter) return expire(context, Certificate, certificate, status.notAfter, "0");
    if (status.phase !== "Pending") return expire(context, Certificate, certificate, metadata.creationTimestamp, "7d");
    try {
      const signed = context.authority.signAgent(Buffer.from(spec.request, "base64"), spec.hostID, now);
      return done({
        phase: "Issued",
        certificate: signed.certificate,
        serial: signed.serial,
        notAfter: timestamp(signed.notAfter),
      });
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      return done({ phase: "Failed", message: error.message }, warning("Failed", error.message));
    }
  },
});
