import { day, parseDuration, Settings, SigningKey, timestamp } from "../api/index.js";
import { nextKeyName, publishLeadTime, scheduleKeys } from "../crypto/signing-keys/index.js";
import { type Context, defineController, done, namesOf, requeueAfter, watch } from "./runtime/index.js";

const all = (_changed: unknown, { cache }: Context): string[] => namesOf(cache(SigningKey).list());

/** Gives the newest key a successor, and removes a key after its grace period. The first is made when it is needed. */
export const signingKeyController = defineController({
  kind: SigningKey,
  concurrency: 1,
  watches: [watch(Settings, all), watch(SigningKey, all, ({ spec }) => spec)],
  async reconcile({ metadata: { name, uid }, spec }, { cache, client, clock, settings }) {
    const [keys, { jwt }, now] = [cache(SigningKey).list(), settings(), clock.now()];
    const term = scheduleKeys(keys, jwt, now).find(({ key }) => key.metadata.uid === uid);
    if (!term) return done();
    const { phase, start, end, expiry } = term;
    const outdated = spec.algorithm !== jwt.algorithm;
    if (now >= expiry || (outdated && phase === "Pending")) {
      await client.delete(SigningKey, name, { preconditions: { uid } });
      return done();
    }
    const due = start + parseDuration(jwt.rotationInterval) - publishLeadTime(jwt);
    if (phase === "Active" && end === Infinity && (outdated || now >= due)) {
      const activeFrom = outdated ? undefined : new Date(now + publishLeadTime(jwt)).toISOString();
      await client.create(SigningKey, {
        metadata: { name: nextKeyName(keys) },
        spec: { algorithm: jwt.algorithm, activeFrom },
      });
      return done();
    }
    const next = Math.min(now + day, ...[start, due, end, expiry].filter((instant) => instant > now));
    return requeueAfter(next - now, { phase, expiresAt: end === Infinity ? undefined : timestamp(expiry) });
  },
});
