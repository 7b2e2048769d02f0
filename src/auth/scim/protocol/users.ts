/** Converts between SCIM's User and Sentinel's. */
import * as v from "valibot";
import { isRecord, type User } from "../../../api/index.js";
import { type Attributes, boolean, optionalText, parseAttributes, parseValue } from "./attributes.js";
import { ScimError } from "./errors.js";
import { equalityTerms, matchesFilter } from "./filter.js";
import type { Operation } from "./patch.js";

type ScimStatus = NonNullable<User["status"]["scim"]>;

/** What Sentinel keeps of a SCIM user. */
export interface Profile extends Pick<ScimStatus, "externalId" | "displayName" | "name" | "emails"> {
  userName: string;
  active: boolean;
}

const maxEmails = 20;

const userSchema = v.object({
  username: optionalText,
  externalid: optionalText,
  displayname: optionalText,
  active: v.nullish(boolean),
  name: v.nullish(v.object({ formatted: optionalText, givenname: optionalText, familyname: optionalText }), {}),
  emails: v.nullish(
    v.pipe(
      v.array(v.object({ value: optionalText, type: optionalText, primary: v.nullish(boolean) })),
      v.maxLength(maxEmails, `must be ${maxEmails} or fewer`),
    ),
    [],
  ),
});

export function toProfile({ metadata, spec, status }: User): Profile {
  const { externalId, displayName, name, emails } = status.scim ?? {};
  return { userName: spec.username ?? metadata.name, active: !spec.disabled, externalId, displayName, name, emails };
}

function primaryEmail({ emails = [] }: Pick<Profile, "emails">): string | undefined {
  return (emails.find(({ primary }) => primary) ?? emails[0])?.value;
}

function fullName(profile: Profile): string | undefined {
  const { formatted, givenName, familyName } = profile.name ?? {};
  const joined = [givenName, familyName].filter(Boolean).join(" ").slice(0, 255);
  return formatted ?? (joined || (profile.displayName ?? primaryEmail(profile)));
}

/** Parses a whole document. Leaving out `active` never reactivates a user. */
export function parseProfile(document: unknown, before?: Profile): Profile {
  const given = parseValue(userSchema, parseAttributes(document));
  const { formatted, givenname: givenName, familyname: familyName } = given.name;
  // A client that changes a part of the name also sends the old formatted name, which would then hide the change.
  const renamed = givenName !== before?.name?.givenName || familyName !== before?.name?.familyName;
  const stale = before && formatted === fullName(before) && (renamed || !before.name?.formatted);
  const emails = given.emails.flatMap(({ value, type, primary }) =>
    value ? [{ value, type, primary: primary ?? undefined }] : [],
  );
  const userName = given.username ?? (before ? undefined : primaryEmail({ emails }));
  if (!userName)
    throw new ScimError("invalidValue", `userName is required${before ? "" : ", unless there is an email"}.`);
  return {
    userName,
    externalId: given.externalid,
    displayName: given.displayname,
    active: given.active ?? before?.active ?? true,
    name: { formatted: stale ? undefined : formatted, givenName, familyName },
    emails,
  };
}

function parseRecords(value: unknown): Attributes[] {
  const items: unknown[] = [value ?? []].flat();
  if (items.every(isRecord) && items.length <= maxEmails) return items;
  throw new ScimError("invalidValue", `name must be an object, and emails a list of up to ${maxEmails} objects.`);
}

function patchEmails(emails: Attributes[], { op, filter, subAttribute, value }: Operation): Attributes[] {
  const isPrimary = ({ primary }: Attributes): boolean => String(primary).toLowerCase() === "true";
  const demoteIfReplaced = (kept: Attributes, written: Attributes[]): Attributes =>
    written.some(isPrimary) ? { ...kept, primary: false } : kept;
  if (!filter && !subAttribute) {
    const given = parseRecords(value);
    if (op === "replace" || (op === "remove" && value === undefined)) return given;
    const others = emails.filter((email) => !given.some((each) => each.value === email.value));
    return op === "remove" ? others : [...others.map((email) => demoteIfReplaced(email, given)), ...given];
  }
  const isTarget = (email: Attributes): boolean => !filter || matchesFilter(filter, email);
  if (op === "remove")
    return emails.flatMap<Attributes>((email) =>
      isTarget(email) ? (subAttribute ? { ...email, [subAttribute]: null } : []) : email,
    );
  const change = subAttribute ? { [subAttribute]: value } : (parseRecords(value)[0] ?? {});
  // Entra ID writes to emails[type eq "work"].value whether or not there is such an address yet.
  const all: Attributes[] = emails.some(isTarget)
    ? emails
    : [...emails, Object.fromEntries(filter ? equalityTerms(filter) : [])];
  return all.map((email) => (isTarget(email) ? { ...email, ...change } : demoteIfReplaced(email, [change])));
}

export function patchProfile(before: Profile, operations: readonly Operation[]): Profile {
  const document = parseAttributes(before);
  for (const operation of operations) {
    const { op, attribute, subAttribute } = operation;
    const value = op === "remove" ? undefined : operation.value;
    if (attribute === "emails") {
      document.emails = patchEmails(parseRecords(document.emails), operation);
    } else if (attribute === "name") {
      const change = subAttribute ? { [subAttribute]: value } : parseRecords(value)[0];
      document.name = change && { ...parseRecords(document.name)[0], ...change };
    } else if (Object.hasOwn(userSchema.entries, attribute)) {
      // Entra ID's older form wraps a plain value as [{value}].
      document[attribute] = Array.isArray(value) && isRecord(value[0]) ? value[0].value : value;
    }
  }
  return parseProfile(document, before);
}

export function toUserSpec(profile: Profile): Partial<User["spec"]> {
  return {
    username: profile.userName,
    displayName: fullName(profile),
    email: primaryEmail(profile),
    disabled: !profile.active,
  };
}

export function userAttributes(user: User): Attributes {
  const profile = toProfile(user);
  const formatted = fullName(profile);
  return {
    ...profile,
    externalId: profile.externalId ?? profile.userName,
    displayName: profile.displayName ?? formatted,
    name: { ...profile.name, formatted },
  };
}
