import { IdentityProvider, invalid, invalidField, sameJson } from "../index.js";
import { demandCeiling, heldPermissions, raiseCeiling } from "./ceilings.js";
import type { Descriptor } from "./descriptor.js";

function checkProvider({ metadata, spec }: IdentityProvider): void {
  const refuse = (field: string, message: string): never => {
    throw invalid(IdentityProvider, metadata.name, [invalidField(field, message)]);
  };
  if (spec.type === "OIDC" && !spec.issuer) refuse("spec.issuer", "is required, unless type names a preset");
  const isPublic = /^https:\/\/(accounts\.google|github|discord)\.com\/?$/.test(spec.issuer ?? "") || !spec.issuer;
  const narrowed = spec.allowedDomains?.length || spec.allowedGroups?.length;
  if (isPublic && spec.autoCreate && spec.defaultRole !== "none" && !narrowed) {
    const remedy = "set allowedDomains or allowedGroups, or defaultRole: none";
    refuse("spec.autoCreate", `would make anybody in the world a ${spec.defaultRole}; ${remedy}`);
  }
}

export const descriptor: Descriptor<IdentityProvider> = {
  admit({ object, hidden }, { before, rights }) {
    checkProvider(object);
    const { spec } = object;
    // An admin who edits somebody else's provider does not thereby trust its issuer.
    const source = ({ type, issuer, clientID }: typeof spec): object => ({ type, issuer, clientID });
    const isSameSource = before && sameJson(source(before.object.spec), source(spec));
    const base = isSameSource ? before.object.status.ceiling : heldPermissions(rights);
    const roles = [spec.defaultRole, ...Object.values(spec.groupRoles ?? {})];
    const ceiling = raiseCeiling(base, spec.linkByUsername ? ["admin"] : roles);
    return { object: { ...object, status: { ...object.status, ceiling } }, hidden };
  },
  protectedStatus: ["ceiling"],
  authorize: demandCeiling,
  display: {
    description: "Sign-in through OpenID Connect, GitHub or Discord.",
    commonFields: ["issuer", "displayName", "secretRef", "defaultRole", "groupRoles", "autoCreate"],
  },
};
