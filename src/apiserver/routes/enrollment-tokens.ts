import { ApiError, EnrollmentToken, parseDuration, timestamp } from "../../api/index.js";
import { createEnrollmentToken } from "../../pki/index.js";
import { writeOptions } from "../http/options.js";
import { pathParameter, type Route } from "../http/route.js";
import { type Transaction, typed } from "../objects/transaction.js";
import { objectPath } from "./verbs.js";

/** What it takes to make and to check enrolment tokens. */
export interface Enrollment {
  /** Of the CA's public key. */
  fingerprint: string;
  hmac(token: string): string;
  /** Where hosts can pull Sentinel's image, if anywhere. */
  image?: string;
  /** Where an agent should connect, with commas between several servers, and a warning if one on another machine cannot. */
  endpoint(): { address: string; warning?: string };
}

/** Arms a Pending token, and returns its secret, which is not stored. */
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

/** Makes a token under a generated name and arms it. */
export function generateToken(
  transaction: Transaction,
  enrollment: Enrollment,
  spec?: Partial<EnrollmentToken["spec"]>,
): { id: string; token: string } {
  const id = transaction.create(EnrollmentToken, typed(EnrollmentToken, { metadata: { generateName: "token-" }, spec }))
    .metadata.name;
  return { id, token: issueToken(transaction, enrollment, id) };
}

function instructions(
  enrollment: Enrollment,
  token: string,
): { command: string; dockerCommand?: string; warning?: string } {
  const { address, warning } = enrollment.endpoint();
  // A shell would take the brackets of an IPv6 address for a pattern.
  const quoted = address.includes("[") ? `'${address}'` : address;
  const variables = [`SENTINEL_SERVER_ADDR=${quoted}`, `SENTINEL_ENROLL_TOKEN=${token}`];
  const dockerCommand =
    enrollment.image &&
    [
      "docker run -d --name sentinel-agent --restart unless-stopped",
      "-v /var/run/docker.sock:/var/run/docker.sock -v sentinel-agent:/data",
      ...[...variables, 'SENTINEL_HOST_NAME="$(uname -n)"'].map((variable) => `-e ${variable}`),
      `${enrollment.image} agent`,
    ].join(" ");
  return { command: `${variables.join(" ")} sentinel agent`, dockerCommand, warning };
}

export const enrollmentTokenRoutes: readonly Route[] = [
  {
    method: "post",
    path: objectPath(EnrollmentToken, "secret"),
    access: "settings.modify",
    async handle({ request, objects, enrollment }) {
      const name = pathParameter(request, "name");
      const token = await objects.transact(
        (transaction) => issueToken(transaction, enrollment, name),
        writeOptions(request),
      );
      return { token, ...instructions(enrollment, token) };
    },
  },
  {
    method: "post",
    path: "/api/cluster/enroll-token",
    access: "settings.modify",
    async handle({ objects, enrollment }) {
      const { id, token } = await objects.transact((transaction) => generateToken(transaction, enrollment));
      return { token, id, ...instructions(enrollment, token) };
    },
  },
];
