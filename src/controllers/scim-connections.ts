import { Group, IdentityProvider, ScimConnection, withCondition } from "../api/index.js";
import { type Context, defineController, done, namesOf, watch } from "./runtime/index.js";

type Readiness = Pick<ScimConnection["status"]["conditions"][number], "reason" | "message">;

function checkReadiness({ metadata, spec, status }: ScimConnection, { cache }: Context): Readiness {
  if (spec.disabled) return { reason: "Disabled", message: "spec.disabled is true." };
  if (!status.issuedAt)
    return { reason: "NoToken", message: `It has no token yet. Run "sentinelctl scim token ${metadata.name}".` };
  const missing =
    (spec.group && !cache(Group).get(spec.group) && `Group "${spec.group}"`) ||
    (spec.identityProvider &&
      !cache(IdentityProvider).get(spec.identityProvider) &&
      `IdentityProvider "${spec.identityProvider}"`);
  if (missing) return { reason: "Misconfigured", message: `There is no ${missing}. Create it, or correct the spec.` };
  return { reason: "Issued", message: "The directory can provision with its token." };
}

const all = (_changed: unknown, { cache }: Context): string[] => namesOf(cache(ScimConnection).list());

export const scimConnectionController = defineController({
  kind: ScimConnection,
  watches: [watch(Group, all), watch(IdentityProvider, all)],
  reconcile(connection, context) {
    const readiness = checkReadiness(connection, context);
    const ready = { type: "Ready", status: readiness.reason === "Issued" ? "True" : "False", ...readiness } as const;
    return done({ conditions: withCondition(connection.status.conditions, ready, context.clock.now()) });
  },
});
