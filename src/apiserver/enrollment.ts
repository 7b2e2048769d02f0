/** Issues the tokens with which agents enroll. */
import { ApiError, EnrollmentToken, parseDuration, timestamp } from "../api/index.js";
import { createEnrollmentToken } from "../crypto/pki/index.js";
import { type Transaction, typed } from "./objects/transaction.js";

/** What is needed to create and verify enrollment tokens. */
export interface Enrollment {
  /** Of the CA's public key. */
  fingerprint: string;
  hmac(token: string): string;
  /** Where hosts can pull Sentinel's image, if anywhere. */
  image?: string;
  /** Where an agent should connect, as a comma-separated list, and a warning if a remote agent cannot. */
  endpoint(): { address: string; warning?: string };
}

/** Moves a Pending token to Issued, and returns its secret, which is not stored. */
export function issueToken(transaction: Transaction, enrollment: Enrollment, name: string): string {
  const { spec, status } = transaction.get(EnrollmentToken, name).object;
  if (status.phase !== "Pending") {
    throw new ApiError(
      "Conflict",
      `The secret of EnrollmentToken "${name}" has already been shown, and it is now ${status.phase}. Make another with "sentinelctl token create".`,
    );
  }
  const token = createEnrollmentToken(enrollment.fingerprint);
  const { now } = transaction;
  const times = { issuedAt: timestamp(now), expiresAt: timestamp(now + parseDuration(spec.ttl)) };
  transaction.setStatus(EnrollmentToken, name, { phase: "Issued", ...times }, { hmac: enrollment.hmac(token) });
  return token;
}

/** Creates a token with a generated name, and issues it. */
export function generateToken(
  transaction: Transaction,
  enrollment: Enrollment,
  spec?: Partial<EnrollmentToken["spec"]>,
): { id: string; token: string } {
  const id = transaction.create(EnrollmentToken, typed(EnrollmentToken, { metadata: { generateName: "token-" }, spec }))
    .metadata.name;
  return { id, token: issueToken(transaction, enrollment, id) };
}
