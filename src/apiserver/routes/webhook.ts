import type { Request } from "express";
import { affectedBy, parseWebhook, type WebhookPayload } from "../../adapters/registry/index.js";
import { ApiError, Image, Settings, type Stored } from "../../api/index.js";
import type { Keyring } from "../../crypto/secrets/index.js";
import { system } from "../caller.js";
import { bodyFields, type Route } from "../http/route.js";
import type { Objects } from "../objects/objects.js";
import type { Transaction } from "../objects/transaction.js";
import { requestChecks } from "./scan.js";
import { dockerHubPath, hasDockerHubToken, hasSecret, isSigned, newSecret } from "./webhook-secret.js";

const settingsName = "default";
const maxBodyBytes = 1024 * 1024;

function rotateSecret(transaction: Transaction, keyring: Keyring): { secret: string; dockerHubPath?: string } {
  const { object, hidden: before } = transaction.get(Settings, settingsName);
  const { secret, hidden } = newSecret(object, keyring);
  transaction.updateStatus(Settings, settingsName, object, { ...before, ...hidden });
  return { secret, dockerHubPath: dockerHubPath(hidden) };
}

/** Read in a transaction and not from the cache, since another replica may just have replaced the secret. */
async function requireEnabled(objects: Objects): Promise<Stored> {
  const settings = await objects.transact((transaction) => transaction.find(Settings, settingsName), { dryRun: true });
  if (settings?.object.spec.webhookEnabled) return settings;
  throw new ApiError("Forbidden", 'The webhook is disabled. Turn it on with "sentinelctl webhook enable".');
}

function wrongSecretError(what: string): ApiError {
  return new ApiError("Unauthorized", `${what}. "sentinelctl webhook rotate" makes a new secret.`);
}

async function readBytes(request: Request): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of request) {
      if (size < maxBodyBytes) chunks.push(chunk);
      size += chunk.length;
    }
  } catch {
    throw new ApiError("BadRequest", "The request body was cut short. Send it again.");
  }
  return Buffer.concat(chunks).subarray(0, maxBodyBytes);
}

/** GitHub can send its JSON as the field of a form. */
function parsePayload(body: Buffer): WebhookPayload {
  const text = body.toString();
  try {
    return parseWebhook(
      JSON.parse(text.startsWith("payload=") ? (new URLSearchParams(text).get("payload") ?? "") : text),
    );
  } catch {
    return parseWebhook(undefined);
  }
}

async function accept(objects: Objects, { source, pushes }: WebhookPayload): Promise<object> {
  const affected = affectedBy(pushes);
  const { items } = await objects.list(Image);
  await requestChecks(objects, source === "unknown" ? items : items.filter(({ spec }) => affected(spec.reference)));
  return { status: "accepted", image: "", tag: "", ...pushes[0], source };
}

export const webhookRoutes: readonly Route[] = [
  {
    method: "post",
    path: "/api/webhook",
    access: "open",
    async handle({ request, objects: anonymous, secrets }) {
      const objects = anonymous.as(system);
      const settings = await requireEnabled(objects);
      if (hasSecret(request, settings)) return accept(objects, parsePayload(await readBytes(request)));
      const signature = request.get("x-hub-signature-256");
      if (!signature) throw wrongSecretError("The secret in X-Webhook-Secret or Authorization is missing or wrong");
      const body = await readBytes(request);
      if (isSigned(signature, body, settings, secrets.keyring)) return accept(objects, parsePayload(body));
      throw wrongSecretError("The signature in X-Hub-Signature-256 is wrong");
    },
  },
  {
    method: "post",
    path: "/api/webhook/dockerhub/:token",
    access: "open",
    async handle({ request, objects: anonymous }) {
      const objects = anonymous.as(system);
      if (!hasDockerHubToken(String(request.params.token), await requireEnabled(objects)))
        throw wrongSecretError("The token in the path is wrong");
      const payload = parsePayload(await readBytes(request));
      if (payload.source === "dockerhub") return accept(objects, payload);
      throw new ApiError("BadRequest", "This path takes only Docker Hub's payload. Send others to /api/webhook.");
    },
  },
  {
    method: "post",
    path: "/api/settings/webhook-secret",
    access: "settings.modify",
    handle: ({ objects, secrets }) => objects.transact((transaction) => rotateSecret(transaction, secrets.keyring)),
  },
  {
    method: "post",
    path: "/api/settings/webhook-enabled",
    access: "settings.modify",
    async handle({ request, objects, secrets }) {
      const { enabled } = bodyFields(request);
      if (typeof enabled !== "boolean") throw new ApiError("BadRequest", "enabled must be true or false.");
      const made = await objects.transact((transaction) => {
        const { object, hidden } = transaction.get(Settings, settingsName);
        transaction.update(Settings, settingsName, { ...object, spec: { ...object.spec, webhookEnabled: enabled } });
        return enabled && !hidden.webhookHash ? rotateSecret(transaction, secrets.keyring) : undefined;
      });
      return { message: `The webhook is ${enabled ? "enabled" : "disabled"}.`, ...made };
    },
  },
  {
    method: "get",
    path: "/api/settings/webhook-info",
    access: "settings.view",
    async handle({ objects }) {
      const { spec } = await objects.get(Settings, settingsName);
      const secret = objects.peek(Settings, settingsName)?.hidden.webhookHint ?? "";
      return { enabled: String(spec.webhookEnabled ?? false), secret };
    },
  },
];
