import { createHash, createPrivateKey, randomBytes, X509Certificate } from "node:crypto";
import { join } from "node:path";
import { readIfPresent, removeDurably, writeDurably } from "../../adapters/disk/index.js";
import { isRecord, messageOf, UserError } from "../../api/index.js";
import { createKey } from "../../crypto/pki/index.js";

/** Certificates and the key are in PEM. */
export interface Identity {
  ca: string;
  certificate: string;
  key: string;
  hostId: string;
  /** The hash of the token that it enrolled with, or empty if that is unknown. */
  tokenHash: string;
}

/** What must be the same for the server to repeat an enrollment whose reply was lost. */
export interface EnrollmentAttempt {
  tokenHash: string;
  attemptId: string;
  key: string;
}

/**
 * Holds an EnrollmentAttempt, then the resulting Identity until that has been copied to the five files. This makes
 * their replacement atomic: after a crash the copy is made again.
 */
const draftFile = "enrollment.json";

const files = {
  ca: "ca.pem",
  certificate: "agent.pem",
  key: "agent-key.pem",
  hostId: "host-id",
  tokenHash: "token-hash",
} as const;

export function hashToken(token: string): string {
  return createHash("sha256").update(token).digest("hex");
}

/** Returns the certificate's host ID. Throws unless the CA signed it and the key matches. */
export function verifyHostId({ ca, certificate, key }: Pick<Identity, "ca" | "certificate" | "key">): string {
  const parsed = new X509Certificate(certificate);
  if (!parsed.verify(new X509Certificate(ca).publicKey)) throw new Error("the certificate is not from the CA");
  if (!parsed.checkPrivateKey(createPrivateKey(key))) throw new Error("the certificate is for another key");
  return /^CN=(.*)$/m.exec(parsed.subject)?.[1] ?? "";
}

/** The draft's fields, each empty if absent. A damaged draft counts as none: the cost is a new token at worst. */
async function readDraft(folder: string): Promise<(field: keyof EnrollmentAttempt | keyof Identity) => string> {
  const text = (await readIfPresent(join(folder, draftFile)))?.toString() ?? "{}";
  let draft: unknown;
  try {
    draft = JSON.parse(text);
  } catch {
    draft = {};
  }
  return (field) => (isRecord(draft) && typeof draft[field] === "string" ? draft[field] : "");
}

/** The attempt already begun with this token, or to renew this certificate, or else a new one. It is on disk when this returns. */
export async function beginAttempt(folder: string, token: string): Promise<EnrollmentAttempt> {
  const tokenHash = hashToken(token);
  const draft = await readDraft(folder);
  if (draft("tokenHash") === tokenHash && draft("attemptId") && draft("key")) {
    return { tokenHash, attemptId: draft("attemptId"), key: draft("key") };
  }
  const attempt = { tokenHash, attemptId: randomBytes(16).toString("hex"), key: createKey() };
  await writeDurably(join(folder, draftFile), JSON.stringify(attempt));
  return attempt;
}

async function install(folder: string, field: (name: keyof Identity) => string): Promise<void> {
  for (const name of ["ca", "certificate", "key", "hostId", "tokenHash"] as const) {
    await writeDurably(join(folder, files[name]), field(name));
  }
  await removeDurably(join(folder, draftFile));
}

export async function saveIdentity(folder: string, identity: Identity): Promise<void> {
  await writeDurably(join(folder, draftFile), JSON.stringify(identity));
  await install(folder, (name) => identity[name]);
}

/** Undefined if this agent has never enrolled. Throws UserError if its files are incomplete or do not fit together. */
export async function loadIdentity(folder: string): Promise<Identity | undefined> {
  const draft = await readDraft(folder);
  if (draft("certificate")) await install(folder, draft);
  const read = async (name: string): Promise<string> => (await readIfPresent(join(folder, name)))?.toString() ?? "";
  const [ca, certificate, key] = [await read(files.ca), await read(files.certificate), await read(files.key)];
  if (!certificate && !key) return undefined;
  const tokenHash = await read(files.tokenHash);
  try {
    if (!ca || !certificate || !key) throw new Error("one of ca.pem, agent.pem and agent-key.pem is missing or empty");
    return { ca, certificate, key, hostId: verifyHostId({ ca, certificate, key }), tokenHash };
  } catch (cause) {
    throw new UserError(
      `The agent's identity in ${folder} is unusable (${messageOf(cause)}). Restore it, or set SENTINEL_ENROLL_TOKEN to a new token from "sentinelctl token create --host NAME".`,
      { cause },
    );
  }
}
