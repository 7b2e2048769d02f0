/** What a request does to a group. Members are a change and not a list, so that adding one need not read the rest. */
import * as v from "valibot";
import { optionalText, parseAttributes, parseValue, requiredText } from "./attributes.js";
import { ScimError } from "./errors.js";
import { equalityTerms, matchesFilter } from "./filter.js";
import type { Operation } from "./patch.js";

export interface GroupChange {
  displayName: string;
  externalId?: string;
  /** By id, whether each is to be a member. Those that it does not name stay as they are. */
  members: Map<string, boolean>;
}

const memberList = v.array(v.object({ value: requiredText }));
const parseMemberIds = (value: unknown): string[] =>
  parseValue(memberList, [value ?? []].flat()).map((member) => member.value);

/** Parses a whole document. One with no `members` leaves them unchanged. */
export function parseGroup(document: unknown, currentMembers: () => string[]): GroupChange {
  const attributes = parseAttributes(document);
  const { displayname, externalid } = parseValue(
    v.object({ displayname: requiredText, externalid: optionalText }),
    attributes,
  );
  const operations: Operation[] = attributes.members
    ? [{ op: "replace", attribute: "members", value: attributes.members }]
    : [];
  return patchGroup({ displayName: displayname, externalId: externalid }, operations, currentMembers);
}

export function patchGroup(
  before: Omit<GroupChange, "members">,
  operations: readonly Operation[],
  currentMembers: () => string[],
): GroupChange {
  const change: GroupChange = { ...before, members: new Map() };
  const { members } = change;
  const mark = (ids: string[], isMember: boolean): void => {
    for (const id of ids) members.set(id, isMember);
  };
  let scans = 0;
  function allMembers(): string[] {
    if (++scans > 20)
      throw new ScimError("invalidValue", "Over 20 operations go through all members. Name each by its value.");
    return [...currentMembers(), ...members.keys()];
  }

  for (const { op, attribute, filter, subAttribute: part, value } of operations) {
    const written = op === "remove" ? undefined : value;
    if (attribute === "displayname") change.displayName = parseValue(requiredText, written);
    if (attribute === "externalid") change.externalId = parseValue(optionalText, written);
    if (attribute !== "members") continue;
    if (part) throw new ScimError("invalidPath", "A member cannot be changed in part. Remove it, and add another.");
    if (op !== "add" && filter) {
      const [path, id] = (filter.op === "eq" && equalityTerms(filter)[0]) || [];
      mark(path === "value" ? [String(id)] : allMembers().filter((value) => matchesFilter(filter, { value })), false);
    } else if (op !== "add") {
      // Entra ID names the members to remove in the value. Only a removal with no value at all empties the group.
      mark(op === "remove" && value !== undefined ? parseMemberIds(value) : allMembers(), false);
    }
    mark(parseMemberIds(written), true);
  }
  return change;
}
