import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import type { Request } from "express";
import { affectedBy, parseWebhook } from "../../adapters/registry/index.js";
import { ApiError, Image, Settings } from "../../api/index.js";
import { system } from "../caller.js";
import { bodyFields, type Route } from "../http/route.js";
import type { Transaction } from "../objects/transaction.js";
import { requestChecks } from "./scan.js";

const settingsName = "default";
const maxBodyBytes = 1024 * 1024;

const hash = (secret: string): Buffer => createHash("sha256").update(secret).digest();

/** Replaces the secret. Only its hash is kept, with enough of its ends to tell it from another. */
function rotateSecret(transaction: Transaction): string {
  const secret = randomBytes(32).toString("hex");
  const { object, hidden } = transaction.get(Settings, settingsName);
  const webhookHint = `${secret.slice(0, 4)}****${secret.slice(-4)}`;
  transaction.updateStatus(Settings, settingsName, object, {
    ...hidden,
    webhookHash: hash(secret).toString("hex"),
    webhookHint,
  });
  return secret;
}

/** Undefined if the body is not JSON. GitHub can send its JSON as the field of a form. */
async function readPayload(request: Request): Promise<unknown> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) {
    if (size < maxBodyBytes) chunks.push(chunk);
    size += chunk.length;
  }
  const text = Buffer.concat(chunks).toString("utf8", 0, maxBodyBytes);
  try {
    return JSON.parse(text.startsWith("payload=") ? (new URLSearchParams(text).get("payload") ?? "") : text);
  } catch {
    return undefined;
  }
}

export const webhookRoutes: readonly Route[] = [
  {
    method: "post",
    path: "/api/webhook",
    access: "open",
    async handle({ request, objects: anonymous }) {
      const objects = anonymous.as(system);
      // Read in a transaction and not from the cache, since another replica may just have replaced the secret.
      const settings = await objects.transact((transaction) => transaction.find(Settings, settingsName), {
        dryRun: true,
      });
      if (!settings?.object.spec.webhookEnabled) {
        throw new ApiError("Forbidden", 'The webhook is disabled. Turn it on with "sentinelctl webhook enable".');
      }
      const { webhookHash } = settings.hidden;
      const given = hash(request.get("x-webhook-secret") ?? "");
      if (!webhookHash || !timingSafeEqual(given, Buffer.from(webhookHash, "hex"))) {
        throw new ApiError(
          "Unauthorized",
          'The header X-Webhook-Secret is missing or wrong. "sentinelctl webhook rotate" makes a new secret.',
        );
      }
      const payload = await readPayload(request).catch(() => {
        throw new ApiError("BadRequest", "The request body was cut short. Send it again.");
      });
      const { source, pushes } = parseWebhook(payload);
      const affected = affectedBy(pushes);
      const { items } = await objects.list(Image);
      await requestChecks(objects, source === "unknown" ? items : items.filter(({ spec }) => affected(spec.reference)));
      return { status: "accepted", image: "", tag: "", ...pushes[0], source };
    },
  },
  {
    method: "post",
    path: "/api/settings/webhook-secret",
    access: "settings.modify",
    handle: async ({ objects }) => ({ secret: await objects.transact(rotateSecret) }),
  },
  {
    method: "post",
    path: "/api/settings/webhook-enabled",
    access: "settings.modify",
    async handle({ request, objects }) {
      const { enabled } = bodyFields(request);
      if (typeof enabled !== "boolean") throw new ApiError("BadRequest", "enabled must be true or false.");
      const secret = await objects.transact((transaction) => {
        const { object, hidden } = transaction.get(Settings, settingsName);
        transaction.update(Settings, settingsName, { ...object, spec: { ...object.spec, webhookEnabled: enabled } });
        return enabled && !hidden.webhookHash ? rotateSecret(transaction) : undefined;
      });
      return { message: `The webhook is ${enabled ? "enabled" : "disabled"}.`, secret };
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
