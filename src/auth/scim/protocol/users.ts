/** Between SCIM's User and Sentinel's. */
import * as v from "valibot";
import { isRecord, type User } from "../api/index.js";
import { type Attributes, attributesOf, boolean, optionalText, read, requiredText } from "./attributes.js";
import { ScimError } from "./errors.js";
import { equalitiesOf, matches } from "./filter.js";
import type { Operation } from "./patch.js";

type Kept = NonNullable<User["status"]["scim"]>;

/** What Sentinel keeps of a SCIM user. */
export interface Profile extends Pick<Kept, "externalId" | "displayName" | "name" | "emails"> {
  userName: string;
  active: boolean;
}

const mostEmails = 20;

const shape = v.object({
  username: requiredText,
  externalid: optionalText,
  displayname: optionalText,
  active: v.nullish(boolean),
  name: v.nullish(v.object({ formatted: optionalText, givenname: optionalText, familyname: optionalText }), {}),
  emails: v.nullish(
    v.pipe(
      v.array(v.object({ value: optionalText, type: optionalText, primary: v.nullish(boolean) })),
      v.maxLength(mostEmails, `must be ${mostEmails} or fewer`),
    ),
    [],
  ),
});

export function profileOf({ metadata, spec, status }: User): Profile {
  const { externalId, displayName, name, emails } = status.scim ?? {};
  return { userName: spec.username ?? metadata.name, active: !spec.disabled, externalId, displayName, name, emails };
}

function emailOf({ emails = [] }: Profile): string | undefined {
  return (emails.find(({ primary }) => primary) ?? emails[0])?.value;
}

function fullNameOf(profile: Profile): string | undefined {
  const { formatted, givenName, familyName } = profile.name ?? {};
  const joined = [givenName, familyName].filter(Boolean).join(" ").slice(0, 255);
  return formatted ?? (joined || (profile.displayName ?? emailOf(profile)));
}

/** From a whole document. Leaving out `active` never brings a leaver back. */
export function readProfile(document: unknown, before?: Profile): Profile {
  const given = read(shape, attributesOf(document));
  const { formatted, givenname: givenName, familyname: familyName } = given.name;
  // A client that changes a part of the name sends the old whole along, which would then hide the change.
  const renamed = givenName !== before?.name?.givenName || familyName !== before?.name?.familyName;
  const stale = before && formatted === fullNameOf(before) && (renamed || !before.name?.formatted);
  return {
    userName: given.username,
    externalId: given.externalid,
    displayName: given.displayname,
    active: given.active ?? before?.active ?? true,
    name: { formatted: stale ? undefined : formatted, givenName, familyName },
    emails: given.emails.flatMap(({ value, type, primary }) =>
      value ? [{ value, type, primary: primary ?? undefined }] : [],
    ),
  };
}

function recordsIn(value: unknown): Attributes[] {
  const items: unknown[] = [value ?? []].flat();
  if (items.every(isRecord) && items.length <= mostEmails) return items;
  throw new ScimError("invalidValue", `name must be an object, and emails a list of up to ${mostEmails} objects.`);
}

function patchedEmails(emails: Attributes[], { op, filter, part, value }: Operation): Attributes[] {
  const isPrimary = ({ primary }: Attributes): boolean => String(primary).toLowerCase() === "true";
  const beside = (kept: Attributes, written: Attributes[]): Attributes =>
    written.some(isPrimary) ? { ...kept, primary: false } : kept;
  if (!filter && !part) {
    const given = recordsIn(value);
    if (op === "replace" || (op === "remove" && value === undefined)) return given;
    const others = emails.filter((email) => !given.some((each) => each.value === email.value));
    return op === "remove" ? others : [...others.map((email) => beside(email, given)), ...given];
  }
  const isMeant = (email: Attributes): boolean => !filter || matches(filter, email);
  if (op === "remove")
    return emails.flatMap<Attributes>((email) => (isMeant(email) ? (part ? { ...email, [part]: null } : []) : email));
  const change = part ? { [part]: value } : (recordsIn(value)[0] ?? {});
  // Entra ID writes to emails[type eq "work"].value whether or not there is such an address yet.
  const all: Attributes[] = emails.some(isMeant)
    ? emails
    : [...emails, Object.fromEntries(filter ? equalitiesOf(filter) : [])];
  return all.map((email) => (isMeant(email) ? { ...email, ...change } : beside(email, [change])));
}

export function patchProfile(before: Profile, operations: readonly Operation[]): Profile {
  const document = attributesOf(before);
  for (const operation of operations) {
    const { op, attribute, part } = operation;
    const value = op === "remove" ? undefined : operation.value;
    if (attribute === "emails") {
      document.emails = patchedEmails(recordsIn(document.emails), operation);
    } else if (attribute === "name") {
      const change = part ? { [part]: value } : recordsIn(value)[0];
      document.name = change && { ...recordsIn(document.name)[0], ...change };
    } else if (Object.hasOwn(shape.entries, attribute)) {
      // Entra ID's older form wraps a plain value as [{value}].
      document[attribute] = Array.isArray(value) && isRecord(value[0]) ? value[0].value : value;
    }
  }
  return readProfile(document, before);
}

export function specOf(profile: Profile): Partial<User["spec"]> {
  return {
    username: profile.userName,
    displayName: fullNameOf(profile),
    email: emailOf(profile),
    disabled: !profile.active,
  };
}

export function userAttributes(user: User): Attributes {
  const profile = profileOf(user);
  const formatted = fullNameOf(profile);
  return {
    ...profile,
    externalId: profile.externalId ?? profile.userName,
    displayName: profile.displayName ?? formatted,
    name: { ...profile.name, formatted },
  };
}
