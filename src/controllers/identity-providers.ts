import { checkProvider } from "../adapters/identity-providers/index.js";
import { IdentityProvider, isTrue, minute, second, timestamp, withCondition } from "../api/index.js";
import { readinessEvent, watchSecretRefs } from "./readiness.js";
import { defineController, done, requeueAfter } from "./runtime/index.js";

const checkInterval = (ready: boolean): number => (ready ? 5 * minute : 30 * second);

/** Keeps the Ready condition. Signing in does not wait for it, and always asks the provider itself. */
export const identityProviderController = defineController({
  kind: IdentityProvider,
  watches: [watchSecretRefs(IdentityProvider)],
  async reconcile(provider, context) {
    const { clock, secrets } = context;
    const { metadata, spec, status } = provider;
    const conditionsWith = (failure?: Pick<(typeof status.conditions)[number], "reason" | "message">) => {
      const { reason, message } =
        failure ?? ({ reason: "Reachable", message: "People can sign in through it." } as const);
      return withCondition(
        status.conditions,
        { type: "Ready", status: failure ? "False" : "True", reason, message },
        clock.now(),
      );
    };
    if (spec.disabled)
      return done({ conditions: conditionsWith({ reason: "Disabled", message: "spec.disabled is true." }) });

    const access = `${metadata.generation} ${(spec.secretRef && secrets.version(spec.secretRef.name)) ?? "-"}`;
    const [same, ready] = [access === status.access, isTrue(status.conditions, "Ready")];
    const left = Date.parse(status.lastCheck ?? "") + checkInterval(ready) - clock.now();
    if (same && left > 0) return requeueAfter(left);

    const failure = await checkProvider(provider, context, !same || !ready);
    const conditions = conditionsWith(failure);
    const checked = { access, lastCheck: timestamp(clock.now()), conditions };
    return requeueAfter(checkInterval(!failure), checked, readinessEvent(status.conditions, conditions));
  },
});
