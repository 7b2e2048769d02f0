import { type Cause, type Connector, isLabelKey, parseDuration, sameJson, second } from "../index.js";
import { type Descriptor, specCauses } from "./descriptor.js";

function validate({ spec }: Connector): Cause[] {
  const { type, interval, portainer, nginxProxyManager } = spec;
  const badKey = Object.keys(portainer?.hostLabels ?? {}).some((key) => !isLabelKey(key));
  return specCauses([
    [parseDuration(interval) < second, "interval", "must be at least 1s"],
    [type !== "Portainer" && portainer, "portainer", "must be left out unless the type is Portainer"],
    [type === "Portainer" && nginxProxyManager, "nginxProxyManager", "must be left out for Portainer"],
    [badKey, "portainer.hostLabels", 'must have keys of up to 63 letters, digits, "-", "_" and "."'],
  ]);
}

export const descriptor: Descriptor<Connector> = {
  validate,
  authorize({ before, after }, rights) {
    const [previous, labels] = [before, after].map((stored) => stored?.object.spec.portainer?.hostLabels);
    if (labels && !sameJson(previous, labels)) rights.demandHostLabels(undefined, { name: "", labels });
  },
  display: { commonFields: ["portainer", "nginxProxyManager"] },
};
