/** Membership is kept in each User's spec.groups. A connection sees and changes that only for its own users. */
import { Group, indexOn, slug, timestamp, User } from "../../api/index.js";
import { type Transaction, typed } from "../../apiserver/objects/transaction.js";
import { updateSpec } from "../accounts/storage.js";
import { randomHex } from "../secrets.js";
import type { AuthRoute } from "../services.js";
import { type ScimCall, scimRoute } from "./endpoint.js";
import { type GroupChange, parseGroup, parseOperations, patchGroup, ScimError } from "./protocol/index.js";
import { scimKeys } from "./records.js";
import {
  connectionRef,
  getRequested,
  listOwned,
  owns,
  type Resource,
  render,
  renderCreated,
  renderList,
} from "./resources.js";

type MemberChanges = [id: string, isMember: boolean][];

/** Keeps one commit short, since Redis does nothing else meanwhile. */
const batchSize = 200;

const usersByGroup = indexOn(User, ({ spec }) => [...new Set(spec.groups)]);

function membersOf(call: ScimCall, { metadata }: Group): User[] {
  return usersByGroup(call.objects.fleet, metadata.name).filter((user) => owns(call, user));
}

const memberIds = (call: ScimCall, group: Group): string[] =>
  membersOf(call, group).map(({ metadata }) => metadata.uid);

const groups: Resource<Group> = {
  kind: Group,
  type: "Group",
  list: listOwned(Group),
  indexKey: ({ connection }, path, value) =>
    path === "displayname" ? scimKeys.displayName(connection.metadata.uid, value) : undefined,
  attributes: (call, group) => ({
    externalId: group.status.scim?.externalId,
    displayName: group.spec.displayName ?? group.metadata.name,
    members: () =>
      membersOf(call, group).map(({ metadata, spec }) => ({ value: metadata.uid, display: spec.username })),
  }),
};

function stageMembers(
  call: ScimCall,
  transaction: Transaction,
  { metadata: { name } }: Group,
  changes: MemberChanges,
): void {
  for (const [id, isMember] of changes) {
    const account = transaction.holder(User, scimKeys.id(id));
    const current = account?.object.spec.groups ?? [];
    if (!account || !owns(call, account.object) || current.includes(name) === isMember) continue;
    updateSpec(transaction, account, {
      groups: isMember ? [...current, name] : current.filter((each) => each !== name),
    });
  }
}

async function updateMembersInBatches(call: ScimCall, group: Group, changes: MemberChanges): Promise<void> {
  for (let from = 0; from < changes.length; from += batchSize)
    await call.objects.transact((transaction) =>
      stageMembers(call, transaction, group, changes.slice(from, from + batchSize)),
    );
}

/** Named so that a RoleBinding can be written beforehand. The name stays when the displayName changes. */
function stageGroup({ connection }: ScimCall, transaction: Transaction, displayName: string): Group {
  const wanted = `${slug(connection.metadata.name)}.${slug(displayName) || "group"}`;
  const name = transaction.find(Group, wanted) ? `${wanted}-${randomHex(4)}` : wanted;
  return transaction.create(Group, typed(Group, { metadata: { name } }));
}

async function save(call: ScimCall, { displayName, externalId, members }: GroupChange, isNew = false): Promise<Group> {
  // Removals first, so that a change which is cut short has granted too little, and not too much.
  const changes: MemberChanges = [...members].sort(([, a], [, b]) => Number(a) - Number(b));
  const unknownMember = changes.find(
    ([id, isMember]) => isMember && !owns(call, call.objects.holder(User, scimKeys.id(id))?.object),
  );
  if (unknownMember)
    throw new ScimError(
      "invalidValue",
      `The member "${unknownMember[0]}" is no user of this connection. Provision the user first. Groups cannot be nested.`,
    );
  const group = await call.objects.transact((transaction) => {
    const before = isNew ? stageGroup(call, transaction, displayName) : getRequested(call, Group, transaction).object;
    const { name, uid } = before.metadata;
    const holder = transaction.holder(Group, scimKeys.displayName(call.connection.metadata.uid, displayName));
    if (holder && holder.object.metadata.uid !== uid)
      throw new ScimError("uniqueness", `There is a group named "${displayName}" already.`);
    transaction.update(Group, name, { ...before, spec: { ...before.spec, displayName } });
    stageMembers(call, transaction, before, changes.slice(0, batchSize));
    return transaction.setStatus(Group, name, {
      scim: { ...connectionRef(call), externalId, modifiedAt: timestamp(transaction.now) },
    });
  });
  await updateMembersInBatches(call, group, changes.slice(batchSize));
  return group;
}

async function create(call: ScimCall): Promise<unknown> {
  const change = parseGroup(call.request.body, () => []);
  return renderCreated(call, groups, await save(call, change, true));
}

async function replace(call: ScimCall): Promise<unknown> {
  const { object } = getRequested(call, Group);
  const change = parseGroup(call.request.body, () => memberIds(call, object));
  return render(call, groups, await save(call, change));
}

/** Answers 204 unless attributes are asked for, since a group's members may be many. */
async function patch(call: ScimCall): Promise<unknown> {
  const { object } = getRequested(call, Group);
  const before = {
    displayName: object.spec.displayName ?? object.metadata.name,
    externalId: object.status.scim?.externalId,
  };
  const group = await save(
    call,
    patchGroup(before, parseOperations(call.request.body), () => memberIds(call, object)),
  );
  return call.request.query.attributes ? render(call, groups, group) : undefined;
}

async function remove(call: ScimCall): Promise<void> {
  const { object } = getRequested(call, Group);
  // The members go first, or a later group of the same name would find them in it.
  await updateMembersInBatches(
    call,
    object,
    memberIds(call, object).map((id) => [id, false]),
  );
  await call.objects.transact((transaction) =>
    transaction.delete(Group, getRequested(call, Group, transaction).object.metadata.name),
  );
}

export const groupRoutes: readonly AuthRoute[] = [
  scimRoute("get", "/Groups", (call) => renderList(call, groups)),
  scimRoute("post", "/Groups", create),
  scimRoute("get", "/Groups/:id", (call) => render(call, groups, getRequested(call, Group).object)),
  scimRoute("put", "/Groups/:id", replace),
  scimRoute("patch", "/Groups/:id", patch),
  scimRoute("delete", "/Groups/:id", remove),
];
