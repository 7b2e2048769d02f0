/** The webhook's secret, and the ways in which senders prove that they have it. */
import { createHash, createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import type { Request } from "express";
import { ApiError, type Settings, type Stored } from "../../api/index.js";
import type { Keyring } from "../../crypto/secrets/index.js";

const sha256 = (text: string): Buffer => createHash("sha256").update(text).digest();
const isSame = (a: string, b: string): boolean => timingSafeEqual(sha256(a), sha256(b));

/** A new secret and what is stored of it: a hash, a sealed copy for signatures, and its ends to tell it from another. */
export function newSecret(settings: Settings, keyring: Keyring): { secret: string; hidden: Record<string, string> } {
  const secret = randomBytes(32).toString("hex");
  const hidden = {
    webhookHash: sha256(secret).toString("hex"),
    webhookSecret: keyring.sealHidden(settings, "webhookSecret", secret),
    webhookHint: `${secret.slice(0, 4)}****${secret.slice(-4)}`,
  };
  return { secret, hidden };
}

/** Docker Hub can only call a URL, and URLs end up in logs. So it gets a token that does not reveal the secret. */
export function dockerHubPath({ webhookHash }: Stored["hidden"]): string | undefined {
  return webhookHash && `/api/webhook/dockerhub/${sha256(`dockerhub ${webhookHash}`).toString("hex")}`;
}

/** The secret may be the whole of Authorization, its Bearer token or its Basic password. */
function secretsIn(request: Request): string[] {
  const [, basic, token] = /^(?:basic +(.*)|(?:bearer +)?(.*))$/i.exec(request.get("authorization") ?? "") ?? [];
  const password =
    basic &&
    Buffer.from(basic, "base64")
      .toString()
      .replace(/^[^:]*:/, "");
  return [request.get("x-webhook-secret"), request.get("x-gitlab-token"), token, password].flatMap(
    (text) => text || [],
  );
}

export function hasSecret(request: Request, { hidden: { webhookHash } }: Stored): boolean {
  return secretsIn(request).some((given) => webhookHash && isSame(sha256(given).toString("hex"), webhookHash));
}

export function hasDockerHubToken(token: string, { hidden }: Stored): boolean {
  const path = dockerHubPath(hidden);
  return path !== undefined && isSame(path, `/api/webhook/dockerhub/${token}`);
}

/** GitHub, Gitea and Forgejo sign the body instead of sending the secret. */
export function isSigned(signature: string, body: Buffer, settings: Stored, keyring: Keyring): boolean {
  const secret = keyring.openHidden(settings, "webhookSecret");
  if (secret) return isSame(signature, `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`);
  const message =
    'Only a hash of this secret is stored, which cannot verify a signature. Run "sentinelctl webhook rotate".';
  throw new ApiError("Unauthorized", message);
}
