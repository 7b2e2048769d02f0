import { type EnrollmentToken, findObject, Host } from "../index.js";
import type { Descriptor } from "./descriptor.js";

export const descriptor: Descriptor<EnrollmentToken> = {
  claims: ({ hidden }) => (hidden.hmac ? [hidden.hmac] : []),
  protectedStatus: ["phase", "expiresAt"],
  authorize({ after }, rights, fleet) {
    if (!after) return;
    const { hostName, hostLabels } = after.object.spec;
    if (hostName) {
      const host = findObject(fleet, Host, hostName)?.metadata;
      rights.demandHostLabels(host, { name: hostName, labels: { ...host?.labels, ...hostLabels } });
    } else if (hostLabels) {
      rights.demandHostLabels(undefined, { name: "", labels: hostLabels });
    }
  },
  skipOnExport: true,
};
