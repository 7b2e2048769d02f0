import { createHmac } from "node:crypto";
import { parseHeaderList, second } from "../../../api/index.js";
import { ServiceError } from "../../services/index.js";
import { httpChannel, requireUrl, type SecretValues } from "../channel.js";

function customHeaders(secret: SecretValues): Record<string, string> {
  const headers = parseHeaderList(secret.optional("headers") ?? "");
  if (headers) return headers;
  throw new ServiceError("Misconfigured", 'Write the headers in the Secret as "Name: value", one on each line.');
}

/** Follows Standard Webhooks, where a key is whsec_ and then base64. Any other key is used as written. */
function signature(key: string, signed: string): string {
  const bytes = key.startsWith("whsec_") ? Buffer.from(key.slice("whsec_".length), "base64") : key;
  return `v1,${createHmac("sha256", bytes).update(signed).digest("base64")}`;
}

export const webhook = httpChannel((spec, secret) => {
  const url = new URL(requireUrl(spec, secret));
  const custom = customHeaders(secret);
  const key = secret.optional("signingKey");
  return ({ id, event, time, severity, title, text, subject, details }, now) => {
    const data = { ...details, severity, title, text, subject };
    const body = JSON.stringify({ type: event, timestamp: time, data });
    const sentAt = String(Math.floor(now / second));
    const signed = key ? { "webhook-signature": signature(key, `${id}.${sentAt}.${body}`) } : undefined;
    return { url, body, headers: { ...custom, "webhook-id": id, "webhook-timestamp": sentAt, ...signed } };
  };
});
