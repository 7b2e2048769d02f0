import { RegistryError } from "../../adapters/registry/index.js";
import { findCondition, Image, Registry } from "../../api/index.js";
import type { Context } from "../../controllers/runtime/index.js";
import type { RegistryCredentials } from "../../proto/index.js";
import { imageName } from "../../rollout/index.js";

/** Looks up the credentials for one pull. If they are unusable, the agent pulls without any. */
export function pullCredentials(context: Context): (image: string) => Promise<RegistryCredentials | undefined> {
  return async (image) => {
    // The engine would fail with the login where it succeeds without.
    const conditions = context.cache(Image).get(imageName(image))?.status.conditions ?? [];
    if (findCondition(conditions, "LoginAccepted")?.status === "False") return undefined;
    try {
      return await context.logins.forPull(image, context.cache(Registry).list());
    } catch (err) {
      if (!(err instanceof RegistryError)) throw err;
      context.logger.warn({ err, image }, "pulling without a login");
      return undefined;
    }
  };
}
