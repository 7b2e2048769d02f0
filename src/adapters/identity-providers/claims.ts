/** Reads a user's profile from a provider's claims, and applies the spec's allow lists and role mappings. */
import { type IdentityProvider, isRecord, type User, valueAt } from "../../api/index.js";

type Spec = IdentityProvider["spec"];
type Role = User["spec"]["role"];

export interface Profile {
  issuer: string;
  subject: string;
  /** Absent if the provider gave no name that can be relied on. */
  username?: string;
  displayName?: string;
  email?: string;
  /** The domain that the provider has verified. */
  domain?: string;
  groups: string[];
  /** Why groups that the spec asks about are missing. */
  warning?: string;
}

const highestFirst: readonly Role[] = ["admin", "operator", "viewer", "none"];

export function needsGroups({ groupRoles = {}, allowedGroups = [] }: Spec): boolean {
  return Object.keys(groupRoles).length + allowedGroups.length > 0;
}

/** A name with dots may be one claim, as Auth0's URLs are, or a path. */
export function claimOf(claims: Record<string, unknown>, name: string): unknown {
  return Object.hasOwn(claims, name) ? claims[name] : valueAt(claims, name.split("."));
}

function textOf(value: unknown): string | undefined {
  return typeof value === "string" && value !== "" && value.length <= 255 ? value : undefined;
}

function groupsOf(claims: Record<string, unknown>, spec: Spec): Pick<Profile, "groups" | "warning"> {
  const { groupsClaim } = spec;
  const given = claimOf(claims, groupsClaim);
  // Zitadel sends an object with a key for each role.
  const entries = isRecord(given) ? Object.keys(given).filter((key) => given[key]) : [given ?? []].flat();
  const groups = entries.filter((group) => typeof group === "string");
  if (!needsGroups(spec)) return { groups };
  if (groups.length < entries.length) {
    return {
      groups,
      warning: `The claim "${groupsClaim}" holds more than names. Have the provider send a list of names.`,
    };
  }
  if (given !== undefined) return { groups };
  const overflowed = (isRecord(claims._claim_names) && groupsClaim in claims._claim_names) || claims.hasgroups;
  const warning = overflowed
    ? `The provider left out the claim "${groupsClaim}", since the person is in too many groups. Use app roles with groupsClaim: roles, or groups from SCIM.`
    : `The provider sent no claim "${groupsClaim}". Check groupsClaim and scopes, and that the provider releases it to this client.`;
  return { groups, warning };
}

/** From claims in OpenID Connect's terms. */
export function toProfile(issuer: string, claims: Record<string, unknown> & { sub: string }, spec: Spec): Profile {
  const email = /^[^\s@]+@[^\s@]+$/.test(textOf(claims.email) ?? "") ? textOf(claims.email) : undefined;
  // Entra ID has no email_verified. Its xms_edov says that the tenant has proved that it owns the address's domain.
  const isVerified = String(claims.email_verified ?? /^(?:true|1)$/.test(String(claims.xms_edov))) === "true";
  const verified = isVerified ? email : undefined;
  const { usernameClaim } = spec;
  const chosen = usernameClaim === "email" ? verified : usernameClaim && textOf(claimOf(claims, usernameClaim));
  return {
    issuer,
    subject: claims.sub,
    username: usernameClaim ? chosen : (textOf(claims.preferred_username) ?? verified ?? textOf(claims.sub)),
    displayName: textOf(claims.name),
    email,
    // A private Google account can have a company's address, and keep it after its owner has left.
    domain: (spec.type === "Google" ? textOf(claims.hd) : verified?.split("@")[1])?.toLowerCase(),
    ...groupsOf(claims, spec),
  };
}

export function isAllowed({ allowedDomains = [], allowedGroups = [] }: Spec, { domain, groups }: Profile): boolean {
  return (
    (allowedDomains.length === 0 || allowedDomains.some((allowed) => allowed.toLowerCase() === domain)) &&
    (allowedGroups.length === 0 || allowedGroups.some((allowed) => groups.includes(allowed)))
  );
}

export function roleOf({ groupRoles = {}, defaultRole }: Spec, { groups }: Profile): Role {
  const mapped = Object.entries(groupRoles).flatMap(([group, role]) => (groups.includes(group) ? [role] : []));
  return highestFirst.find((role) => mapped.includes(role)) ?? defaultRole;
}
