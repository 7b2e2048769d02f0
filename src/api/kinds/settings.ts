import { type Cause, day, invalid, invalidField, parseDuration, Settings, sameJson, second } from "../index.js";
import { type Descriptor, specCauses } from "./descriptor.js";

/** Refuses durations by which a token would outlive its key, or keys would pile up. */
function checkJwt(jwt: Settings["spec"]["jwt"]): Cause[] {
  const lifetime = parseDuration(jwt.lifetime);
  const interval = parseDuration(jwt.rotationInterval);
  const grace = parseDuration(jwt.gracePeriod);
  return specCauses([
    [lifetime < second || lifetime > day, "jwt.lifetime", "must be from 1s to 24h"],
    [interval < second || interval > 3650 * day, "jwt.rotationInterval", "must be from 1s to 3650d"],
    [grace < lifetime, "jwt.gracePeriod", "must be at least the lifetime, or tokens would outlive their key"],
    [grace > 100 * interval, "jwt.gracePeriod", "must be at most 100 times the rotationInterval; shorten it"],
  ]);
}

export const descriptor: Descriptor<Settings> = {
  validate({ metadata, spec }) {
    return [
      ...(metadata.name === "default"
        ? []
        : [invalidField("metadata.name", 'must be "default": there is one Settings')]),
      ...specCauses([
        [parseDuration(spec.pollInterval) < second, "pollInterval", "must be at least 1s"],
        [parseDuration(spec.healthTimeout) < second, "healthTimeout", "must be at least 1s"],
      ]),
    ];
  },
  admit(next) {
    const causes = checkJwt(next.object.spec.jwt);
    if (causes.length > 0) throw invalid(Settings, next.object.metadata.name, causes);
    return next;
  },
  authorize({ before, after }, rights) {
    const [previous, spec] = [before?.object.spec, after?.object.spec];
    // Whoever runs the mail server can read an admin's reset link.
    if (!sameJson([previous?.smtp, previous?.signUp], [spec?.smtp, spec?.signUp]))
      rights.demandAdmin("change the settings smtp and signUp");
    if (Boolean(previous?.cluster) !== Boolean(spec?.cluster)) rights.demandAdmin("change the setting cluster");
    // Other services trust what these tokens say.
    if (spec && !sameJson(previous?.jwt, spec.jwt)) rights.demandAdmin("change the setting jwt");
    if (spec?.hooks && !previous?.hooks) rights.demand("containers.exec", "turn on the hooks that labels give");
    if (spec?.defaultPolicy === "auto" && previous?.defaultPolicy !== "auto")
      rights.demand("containers.approve", "make auto the default policy");
  },
  secretsPerField: true,
  singleton: true,
};
