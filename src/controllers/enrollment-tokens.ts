import { EnrollmentToken, Settings } from "../api/index.js";
import { expire } from "./retention.js";
import { defineController, done, namesOf, normal, requeueAfter, watch } from "./runtime/index.js";

/**
 * Expires a token that nobody used in time. A used or expired token with a generated name is eventually deleted. A
 * declared one stays, since applying its manifest again would otherwise make it valid again.
 */
export const enrollmentTokenController = defineController({
  kind: EnrollmentToken,
  watches: [watch(Settings, (_settings, { cache }) => namesOf(cache(EnrollmentToken).list()))],
  reconcile(token, context) {
    const { phase, expiresAt } = token.status;
    if (expiresAt === undefined) return done({});
    if (phase === "Issued") {
      const remaining = Date.parse(expiresAt) - context.clock.now();
      return remaining > 0
        ? requeueAfter(remaining, {})
        : done({ phase: "Expired" }, normal("Expired", "Nobody used it in time."));
    }
    if (!token.metadata.generateName) return done({});
    return expire(context, EnrollmentToken, token, expiresAt, context.settings().retention.events);
  },
});
