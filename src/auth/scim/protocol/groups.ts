/** What a request does to a group. Members are a change and not a list, so that adding one need not read the rest. */
import * as v from "valibot";
import { attributesOf, optionalText, read, requiredText } from "./attributes.js";
import { ScimError } from "./errors.js";
import { equalitiesOf, matches } from "./filter.js";
import type { Operation } from "./patch.js";

export interface GroupChange {
  displayName: string;
  externalId?: string;
  /** By id, whether each is to be a member. Those that it does not name stay as they are. */
  members: Map<string, boolean>;
}

const memberList = v.array(v.object({ value: requiredText }));
const idsIn = (value: unknown): string[] => read(memberList, [value ?? []].flat()).map((member) => member.value);

/** From a whole document. One with no `members` leaves them alone. `present` gives the ids of today's. */
export function readGroup(document: unknown, present: () => string[]): GroupChange {
  const attributes = attributesOf(document);
  const { displayname, externalid } = read(
    v.object({ displayname: requiredText, externalid: optionalText }),
    attributes,
  );
  const operations: Operation[] = attributes.members
    ? [{ op: "replace", attribute: "members", value: attributes.members }]
    : [];
  return patchGroup({ displayName: displayname, externalId: externalid }, operations, present);
}

export function patchGroup(
  before: Omit<GroupChange, "members">,
  operations: readonly Operation[],
  present: () => string[],
): GroupChange {
  const change: GroupChange = { ...before, members: new Map() };
  const { members } = change;
  const mark = (ids: string[], stays: boolean): void => {
    for (const id of ids) members.set(id, stays);
  };
  let scans = 0;
  function everybody(): string[] {
    if (++scans > 20)
      throw new ScimError("invalidValue", "Over 20 operations go through all members. Name each by its value.");
    return [...present(), ...members.keys()];
  }

  for (const { op, attribute, filter, part, value } of operations) {
    const written = op === "remove" ? undefined : value;
    if (attribute === "displayname") change.displayName = read(requiredText, written);
    if (attribute === "externalid") change.externalId = read(optionalText, written);
    if (attribute !== "members") continue;
    if (part) throw new ScimError("invalidPath", "A member cannot be changed in part. Remove it, and add another.");
    if (op !== "add" && filter) {
      const [path, id] = (filter.op === "eq" && equalitiesOf(filter)[0]) || [];
      mark(path === "value" ? [String(id)] : everybody().filter((value) => matches(filter, { value })), false);
    } else if (op !== "add") {
      // Entra ID names the leavers in the value. Only a removal with no value at all empties the group.
      mark(op === "remove" && value !== undefined ? idsIn(value) : everybody(), false);
    }
    mark(idsIn(written), true);
  }
  return change;
}
