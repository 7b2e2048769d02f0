import { createHash, randomBytes } from "node:crypto";
import { status } from "@grpc/grpc-js";
import { Certificate, EnrollmentToken, Host, slug, timestamp } from "../api/index.js";
import { type Transaction, typed } from "../apiserver/index.js";
import { normal, recordEvent } from "../controllers/runtime/index.js";
import { parseEnrollmentToken, requestedKey } from "../pki/index.js";
import type { EnrollRequest, EnrollResponse } from "../proto/index.js";
import type { GatewayContext } from "./context.js";
import { Refusal } from "./refusal.js";
import { awaitSigned, fileRequest } from "./signing.js";

const newToken = 'Make a new one with "sentinelctl token create".';

function denied(message: string): Refusal {
  return new Refusal(status.PERMISSION_DENIED, message);
}

function nameFor(transaction: Transaction, { spec }: EnrollmentToken, asked: string): string {
  const name = spec.hostName ?? slug(asked);
  if (!name)
    throw new Refusal(status.INVALID_ARGUMENT, "The host's name has no letter or digit in it. Set SENTINEL_HOST_NAME.");
  const host = transaction.find(Host, name)?.object;
  if (host && !spec.hostName) {
    throw new Refusal(
      status.ALREADY_EXISTS,
      `There is already a Host named ${name}, and the token does not name it. Set another SENTINEL_HOST_NAME, or to become that Host use a token from "sentinelctl token create --host ${name}".`,
    );
  }
  if (host?.spec.state === "Decommissioned")
    throw denied(`Host ${name} is decommissioned. Set its spec.state to Active, and try again.`);
  if (host?.metadata.deletionTimestamp)
    throw new Refusal(status.UNAVAILABLE, `Host ${name} is being removed. Try again.`);
  return name;
}

/** Gives the Host a new identity, which revokes every certificate of the one before. */
function claimHost(transaction: Transaction, name: string, { spec }: EnrollmentToken, hostID: string): void {
  const host = transaction.find(Host, name)?.object ?? transaction.create(Host, typed(Host, { metadata: { name } }));
  if (spec.hostLabels) {
    const labels = { ...host.metadata.labels, ...spec.hostLabels };
    transaction.update(Host, name, { ...host, metadata: { ...host.metadata, labels } });
  }
  transaction.setStatus(Host, name, {
    hostID,
    enrolledAt: timestamp(transaction.now),
    revokedAt: undefined,
    duplicateIdentity: undefined,
  });
}

/** Spends the token, claims the Host and files the request, all or nothing. Returns the Certificate's name. */
function spend(transaction: Transaction, hmac: string, request: EnrollRequest, attempt: string): string {
  const found = transaction.holder(EnrollmentToken, hmac);
  if (!found) throw denied(`The enrolment token is unknown: it is mistyped, or was deleted. ${newToken}`);
  const { object: token, hidden } = found;
  const { phase, expiresAt = "", usedAt } = token.status;
  const expired = !(Date.parse(expiresAt) > transaction.now);
  if (phase === "Used") {
    // The same agent with the same key, whose reply was lost.
    if (request.attemptId && hidden.attempt === attempt && hidden.certificate && !expired) return hidden.certificate;
    throw denied(`The enrolment token was already used, at ${usedAt}, and works only once. ${newToken}`);
  }
  if (phase !== "Issued" || expired) throw denied(`The enrolment token expired at ${expiresAt}. ${newToken}`);
  const host = nameFor(transaction, token, request.hostName);
  const hostID = randomBytes(16).toString("hex");
  claimHost(transaction, host, token, hostID);
  const certificate = fileRequest(transaction, { host, hostID, csr: request.csr });
  const used = { phase: "Used", usedAt: timestamp(transaction.now), host } as const;
  transaction.setStatus(EnrollmentToken, token.metadata.name, used, { ...hidden, attempt, certificate });
  return certificate;
}

/** From memory alone, so that it costs next to nothing. */
export function isInForce({ objects, enrollment, clock }: GatewayContext, token: string): boolean {
  const { phase, expiresAt = "" } =
    objects.holder(EnrollmentToken, enrollment.hmac(token.trim().toLowerCase()))?.object.status ?? {};
  return phase === "Issued" && Date.parse(expiresAt) > clock.now();
}

export async function enrol(context: GatewayContext, request: EnrollRequest): Promise<EnrollResponse> {
  const { objects, enrollment, authority } = context;
  const { token, fingerprint } = parseEnrollmentToken(request.token);
  const key = requestedKey(request.csr).export({ type: "spki", format: "der" });
  if (fingerprint !== authority.fingerprint) {
    throw denied(
      `The enrolment token is unknown here: it names another server's CA. Check SENTINEL_SERVER_ADDR. ${newToken}`,
    );
  }
  const attempt = createHash("sha256").update(key).update(request.attemptId).digest("hex");
  const name = await objects.transact((transaction) => spend(transaction, enrollment.hmac(token), request, attempt));
  const agentCert = Buffer.from(await awaitSigned(context, name));
  const { spec } = await objects.get(Certificate, name);
  await recordEvent(
    context,
    await objects.get(Host, spec.host),
    normal("Enrolled", `Its agent enrolled as ${spec.hostID}.`),
  );
  return { hostId: spec.hostID, hostName: spec.host, caCert: Buffer.from(authority.certificate), agentCert };
}
