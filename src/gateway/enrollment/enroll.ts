import { createHash, randomBytes } from "node:crypto";
import { status } from "@grpc/grpc-js";
import { Certificate, EnrollmentToken, Host, slug, timestamp } from "../../api/index.js";
import { type Transaction, typed } from "../../apiserver/index.js";
import { normal, recordEvent } from "../../client/runtime/index.js";
import { parseEnrollmentToken, requestedKey } from "../../crypto/pki/index.js";
import type { EnrollRequest, EnrollResponse } from "../../proto/index.js";
import type { GatewayContext } from "../context.js";
import { RpcError } from "../transport/errors.js";
import { createRequest, waitForCertificate } from "./certificate-requests.js";

const newTokenHint = 'Make a new one with "sentinelctl token create".';

function permissionDenied(message: string): RpcError {
  return new RpcError(status.PERMISSION_DENIED, message);
}

/** The requested name, if it has letters that an object's name cannot hold. */
function displayNameOf(requestedName: string): string | undefined {
  const name = [...requestedName.normalize().replace(/\p{C}/gu, "").trim()].slice(0, 63).join("");
  return /(?!\p{ASCII})[\p{L}\p{N}]/u.test(name) ? name : undefined;
}

/** Names in other scripts may differ only in the letters that a slug drops. A hash then tells them apart. */
function deriveName(transaction: Transaction, requestedName: string): string {
  const [name, displayName] = [slug(requestedName), displayNameOf(requestedName)];
  const holder = name ? transaction.find(Host, name)?.object : undefined;
  if (!displayName || (name && (!holder || holder.status.displayName === displayName))) return name;
  return `${slug(name, 54) || "host"}-${createHash("sha256").update(displayName).digest("hex").slice(0, 8)}`;
}

function chooseHostName(transaction: Transaction, { spec }: EnrollmentToken, requestedName: string): string {
  const name = spec.hostName ?? deriveName(transaction, requestedName);
  if (!name)
    throw new RpcError(
      status.INVALID_ARGUMENT,
      "The host's name has no letter or digit in it. Set SENTINEL_HOST_NAME.",
    );
  const host = transaction.find(Host, name)?.object;
  if (host && !spec.hostName) {
    throw new RpcError(
      status.ALREADY_EXISTS,
      `There is already a Host named ${name}, and the token does not name it. Set another SENTINEL_HOST_NAME, or to become that Host use a token from "sentinelctl token create --host ${name}".`,
    );
  }
  if (host?.spec.state === "Decommissioned")
    throw permissionDenied(`Host ${name} is decommissioned. Set its spec.state to Active, and try again.`);
  if (host?.metadata.deletionTimestamp)
    throw new RpcError(status.UNAVAILABLE, `Host ${name} is being removed. Try again.`);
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

/** Marks the token used, claims the Host and creates the Certificate, atomically. Returns the Certificate's name. */
function redeemToken(transaction: Transaction, hmac: string, request: EnrollRequest, attempt: string): string {
  const found = transaction.holder(EnrollmentToken, hmac);
  if (!found)
    throw permissionDenied(`The enrollment token is unknown: it is mistyped, or was deleted. ${newTokenHint}`);
  const { object: token, hidden } = found;
  const { phase, expiresAt = "", usedAt } = token.status;
  const expired = !(Date.parse(expiresAt) > transaction.now);
  if (phase === "Used") {
    // A retry by the same agent with the same key, after a lost reply.
    if (request.attemptId && hidden.attempt === attempt && hidden.certificate && !expired) return hidden.certificate;
    throw permissionDenied(`The enrollment token was already used, at ${usedAt}, and works only once. ${newTokenHint}`);
  }
  if (phase !== "Issued" || expired)
    throw permissionDenied(`The enrollment token expired at ${expiresAt}. ${newTokenHint}`);
  const host = chooseHostName(transaction, token, request.hostName);
  const hostID = randomBytes(16).toString("hex");
  claimHost(transaction, host, token, hostID);
  const displayName = displayNameOf(request.hostName);
  if (displayName) transaction.setStatus(Host, host, { displayName });
  const certificate = createRequest(transaction, { host, hostID, csr: request.csr });
  const used = { phase: "Used", usedAt: timestamp(transaction.now), host } as const;
  transaction.setStatus(EnrollmentToken, token.metadata.name, used, { ...hidden, attempt, certificate });
  return certificate;
}

/** Reads only memory, so it is cheap enough to run before rate limiting. */
export function isTokenValid({ objects, enrollment, clock }: GatewayContext, token: string): boolean {
  const { phase, expiresAt = "" } =
    objects.holder(EnrollmentToken, enrollment.hmac(token.trim().toLowerCase()))?.object.status ?? {};
  return phase === "Issued" && Date.parse(expiresAt) > clock.now();
}

export async function enroll(context: GatewayContext, request: EnrollRequest): Promise<EnrollResponse> {
  const { objects, enrollment, authority } = context;
  const { token, fingerprint } = parseEnrollmentToken(request.token);
  const key = requestedKey(request.csr).export({ type: "spki", format: "der" });
  if (fingerprint !== authority.fingerprint) {
    throw permissionDenied(
      `The enrollment token is unknown here: it names another server's CA. Check SENTINEL_SERVER_ADDR. ${newTokenHint}`,
    );
  }
  const attempt = createHash("sha256").update(key).update(request.attemptId).digest("hex");
  const name = await objects.transact((transaction) =>
    redeemToken(transaction, enrollment.hmac(token), request, attempt),
  );
  const agentCert = Buffer.from(await waitForCertificate(context, name));
  const { spec } = await objects.get(Certificate, name);
  await recordEvent(
    context,
    await objects.get(Host, spec.host),
    normal("Enrolled", `Its agent enrolled as ${spec.hostID}.`),
  );
  return { hostId: spec.hostID, hostName: spec.host, caCert: Buffer.from(authority.certificate), agentCert };
}
