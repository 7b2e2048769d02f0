import { Registry } from "../api/index.js";
import type { Context } from "../controllers/runtime/index.js";
import type { RegistryCredentials } from "../proto/index.js";
import { pullLogin, RegistryError } from "../registry/index.js";

/** The login for one pull. With an unusable one the pull goes ahead without, and fails or not on its own account. */
export function pullCredentials(context: Context): (image: string) => Promise<RegistryCredentials | undefined> {
  return async (image) => {
    try {
      return pullLogin(image, context.cache(Registry).list(), context.secrets);
    } catch (err) {
      if (!(err instanceof RegistryError)) throw err;
      context.logger.warn({ err, image }, "pulling without a login");
      return undefined;
    }
  };
}
