import { createHash, createHmac, timingSafeEqual } from "node:crypto";
import type { Request } from "express";
import { ApiError, GitRepository } from "../../api/index.js";
import { SecretError, type Secrets } from "../../crypto/secrets/index.js";
import { system } from "../caller.js";
import { pathParameter, type Route } from "../http/route.js";
import type { Objects } from "../objects/objects.js";
import { objectPath } from "./verbs.js";

/** The most that GitHub sends. */
const maxBodyBytes = 25 * 1024 * 1024;

/** The request is stored, so it reaches the controller on whichever replica runs it. */
async function requestSync(objects: Objects, name: string): Promise<GitRepository> {
  return objects.transact((transaction) => {
    const { spec, status } = transaction.get(GitRepository, name).object;
    if (spec.suspend)
      throw new ApiError("Conflict", `GitRepository "${name}" is suspended. Set spec.suspend to false first.`);
    return transaction.setStatus(GitRepository, name, { syncsRequested: (status.syncsRequested ?? 0) + 1 });
  });
}

function webhookSecret(repository: GitRepository | undefined, secrets: Secrets): string | undefined {
  const reference = repository?.spec.webhookSecretRef;
  try {
    return reference && secrets.optional(reference.name, "token")?.trim();
  } catch (error) {
    // An anonymous caller must not learn which objects exist.
    if (error instanceof SecretError) return undefined;
    throw error;
  }
}

function secretsEqual(a: string, b: string): boolean {
  const hash = (text: string): Buffer => createHash("sha256").update(text).digest();
  return timingSafeEqual(hash(a), hash(b));
}

/** GitLab sends the secret itself, and the others sign the body with it. What the body says is never used. */
async function verifyWebhook(request: Request, secret: string): Promise<boolean> {
  const plain = request.get("x-gitlab-token") ?? request.get("x-webhook-secret");
  if (plain !== undefined) return secretsEqual(plain, secret);
  const signature =
    request.get("x-hub-signature-256") ?? request.get("x-gitea-signature") ?? request.get("x-hub-signature");
  if (signature === undefined) return false;
  const hmac = createHmac("sha256", secret);
  let size = 0;
  try {
    for await (const chunk of request.iterator({ destroyOnReturn: false })) {
      size += chunk.length;
      if (size > maxBodyBytes) break;
      hmac.update(chunk);
    }
  } catch (cause) {
    throw new ApiError("BadRequest", "The request body was cut short. Send it again.", undefined, { cause });
  }
  if (size > maxBodyBytes) throw new ApiError("RequestEntityTooLarge", "The body is over 25 MiB. Send less.");
  return secretsEqual(signature.replace(/^sha256=/, ""), hmac.digest("hex"));
}

export const gitRoutes: readonly Route[] = [
  {
    method: "post",
    path: objectPath(GitRepository, "sync"),
    access: "containers.update",
    status: 202,
    async handle({ request, objects }) {
      const { status } = await requestSync(objects, pathParameter(request, "name"));
      return { request: String(status.syncsRequested) };
    },
  },
  {
    method: "post",
    path: "/api/webhook/git/:name",
    access: "open",
    status: 202,
    async handle({ request, objects, secrets }) {
      const name = pathParameter(request, "name");
      const repository = objects.peek(GitRepository, name)?.object;
      const secret = webhookSecret(repository, secrets);
      if (!secret || !(await verifyWebhook(request, secret))) {
        throw new ApiError(
          "Unauthorized",
          "The secret is missing or wrong. It must be the token in the Secret that the GitRepository's webhookSecretRef names.",
        );
      }
      // An error would count against the webhook at the Git server, which may then turn it off.
      if (repository?.spec.suspend) return { status: "suspended" };
      await requestSync(objects.as(system), name);
      return { status: "accepted" };
    },
  },
];
