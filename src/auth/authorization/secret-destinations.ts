/** A Secret may go only to the addresses where it is already used, until somebody proves that they know its values. */

import {
  ApiError,
  type ApiObject,
  type Fleet,
  indexOn,
  kinds,
  minute,
  Secret,
  type Stored,
  valueAt,
} from "../../api/index.js";
import { descriptorOf } from "../../api/kinds/index.js";
import type { Committed } from "../../apiserver/audit/changes.js";
import type { PendingCommit } from "../../apiserver/authorizer.js";
import { type Caller, system } from "../../apiserver/caller.js";
import { bareClaim } from "../../apiserver/objects/claims.js";
import type { Write } from "../../store/index.js";
import { authorOf } from "./caller.js";
import { partsOf, secretsNamedIn } from "./secret-refs.js";

/** Kept beside each Secret, where no request can write it. */
interface History {
  /** When all of its values were last given in one write. */
  givenAt?: number;
  /** Where objects have sent it since then. */
  addresses?: string[];
  /** The author, who was no admin, of a deleted Secret that objects still name. */
  leftBy?: string;
}

interface Change extends PendingCommit {
  fleet: Fleet;
  caller: Caller;
}

const collection = "claims";
/** Long enough to apply a Secret and then what names it. */
const gracePeriod = 10 * minute;
const maxAddresses = 100;
const addressFields = [["url"], ["issuer"], ["host"], ["port"], ["email", "host"], ["email", "port"]];

function addressIn(object: ApiObject, part: unknown): string {
  return (
    descriptorOf(object).secretAddress?.(part) ?? addressFields.flatMap((path) => valueAt(part, path) ?? []).join(" ")
  );
}

function usesBy(object: ApiObject | undefined): { secret: string; address: string }[] {
  if (!object) return [];
  return Object.entries(partsOf(object)).flatMap(([key, part]) =>
    secretsNamedIn({ [key]: part }).map((secret) => ({ secret, address: addressIn(object, part) })),
  );
}

function addressesOf(name: string, object: ApiObject | undefined): string[] {
  return usesBy(object).flatMap(({ secret, address }) => (secret === name ? [address] : []));
}

const declarable = kinds.filter(({ writePermission }) => writePermission);
const referrersByKind = declarable.map((kind) => indexOn(kind, (object) => usesBy(object).map(({ secret }) => secret)));
const outcomeOf = ({ after, deleted }: Committed): Stored | undefined => (deleted ? undefined : after);

/** A Notifier's address can be one of the values. */
function redirects(before: Stored, after: Stored): boolean {
  const { url, ...others } = after.hidden;
  return url !== before.hidden.url && Object.entries(others).some(([key, value]) => before.hidden[key] === value);
}

function newAddressError(name: string, what: string): ApiError {
  return new ApiError(
    "Forbidden",
    `${what}, and whoever sends Secret "${name}" to a new address must know what is in it. Apply the Secret again with all of its values, and then make this change within 10 minutes.`,
  );
}

/** Undefined once there is nothing to remember. */
function historyAfter(name: string, past: History, { fleet, caller, now, edits, given }: Change): History | undefined {
  const before = fleet.get(Secret.plural, name);
  const own = edits.find(({ kind, after }) => kind === Secret && after.object.metadata.name === name);
  const after = own ? outcomeOf(own) : before;
  const referrers = referrersByKind.flatMap((findReferrers) => findReferrers(fleet, name));
  const edited = new Set(edits.map((edit) => edit.before?.object));
  const untouched = referrers.filter((object) => !edited.has(object));
  const written = edits.flatMap((edit) => outcomeOf(edit)?.object ?? []);
  const waiting = [...untouched, ...written].find((object) => addressesOf(name, object).length > 0);

  if (!after) {
    const author = before ? valueAt(before.object, ["status", "writtenBy"]) : past.leftBy;
    return waiting && typeof author === "string" ? { leftBy: author } : undefined;
  }
  if (!before && waiting && past.leftBy !== undefined && past.leftBy !== authorOf(caller)) {
    throw new ApiError(
      "Conflict",
      `${waiting.kind} "${waiting.metadata.name}" still names Secret "${name}", which was one of "${past.leftBy}", and would be sent these values. Delete that first, or choose another name.`,
    );
  }

  // What the server writes by itself, at each start, shows nothing of what a user knows.
  const proved = given.has(name) && caller !== system;
  const { givenAt, addresses = [] } = proved ? { givenAt: now } : past;
  const known = new Set([...addresses, ...referrers.flatMap((object) => addressesOf(name, object))]);
  if (caller !== system && now - (givenAt ?? 0) > gracePeriod) {
    if (before && redirects(before, after)) throw newAddressError(name, "This changes its url and keeps other values");
    const stray = written.find((object) => addressesOf(name, object).some((address) => !known.has(address)));
    if (stray && known.size > 0)
      throw newAddressError(name, `${stray.kind} "${stray.metadata.name}" has another address`);
  }
  for (const address of written.flatMap((object) => addressesOf(name, object))) known.add(address);
  return { givenAt, addresses: [...known].slice(-maxAddresses) };
}

/**
 * Refuses a change that would send a Secret somewhere new, and gives the writes that keep each Secret's history. Every
 * change to a Secret or to what names it rewrites that one record, so of two that race, one is checked again.
 */
export function checkSecretDestinations(change: Change): Write[] {
  const { fleet, edits, given } = change;
  const touched = edits.flatMap((edit) => {
    const { kind, before, after } = edit;
    if (kind === Secret) return [after.object.metadata.name];
    if (!kind.writePermission) return [];
    const [was, is] = [usesBy(before?.object), usesBy(outcomeOf(edit)?.object)];
    return JSON.stringify(was) === JSON.stringify(is) ? [] : [...was, ...is].map(({ secret }) => secret);
  });
  return [...new Set([...touched, ...given])].flatMap((secret): Write[] => {
    const name = `${Secret.plural}/history/${secret}`;
    const stored = fleet.get(collection, name);
    const history = historyAfter(secret, JSON.parse(stored?.hidden.history ?? "{}"), change);
    const expected = stored?.revision ?? 0;
    if (!history) return stored ? [{ collection, name, expected }] : [];
    return [
      { collection, name, expected, value: { object: bareClaim(name), hidden: { history: JSON.stringify(history) } } },
    ];
  });
}
