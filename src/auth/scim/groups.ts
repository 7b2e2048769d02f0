/** Membership is kept in each User's spec.groups. A connection sees and changes that only for its own users. */
import { Group, slug, timestamp, User } from "../../api/index.js";
import { randomHex, scimKeys } from "../../auth/index.js";
import { type GroupChange, operationsOf, patchGroup, readGroup, ScimError } from "../../scim/index.js";
import type { Route } from "../http/route.js";
import { type Transaction, typed } from "../objects/transaction.js";
import { indexOn } from "../permissions/reach.js";
import { changeSpec } from "../sign-in/accounts.js";
import { addressed, listed, originOf, ownedOf, owns, type Resource, shown, shownAsNew } from "./resources.js";
import { type ScimCall, scimRoute } from "./route.js";

type Moves = [id: string, isMember: boolean][];

/** Keeps one commit short, since Redis does nothing else meanwhile. */
const batchSize = 200;

const usersIn = indexOn(User, ({ spec }) => [...new Set(spec.groups)]);

function membersOf(call: ScimCall, { metadata }: Group): User[] {
  return usersIn(call.objects.fleet, metadata.name).filter((user) => owns(call, user));
}

const idsIn = (call: ScimCall, group: Group): string[] => membersOf(call, group).map(({ metadata }) => metadata.uid);

const groups: Resource<Group> = {
  kind: Group,
  type: "Group",
  all: ownedOf(Group),
  keyOf: ({ connection }, path, value) =>
    path === "displayname" ? scimKeys.displayName(connection.metadata.uid, value) : undefined,
  attributes: (call, group) => ({
    externalId: group.status.scim?.externalId,
    displayName: group.spec.displayName ?? group.metadata.name,
    members: () =>
      membersOf(call, group).map(({ metadata, spec }) => ({ value: metadata.uid, display: spec.username })),
  }),
};

function stageMoves(call: ScimCall, transaction: Transaction, { metadata: { name } }: Group, moves: Moves): void {
  for (const [id, isMember] of moves) {
    const account = transaction.holder(User, scimKeys.id(id));
    const present = account?.object.spec.groups ?? [];
    if (!account || !owns(call, account.object) || present.includes(name) === isMember) continue;
    changeSpec(transaction, account, {
      groups: isMember ? [...present, name] : present.filter((each) => each !== name),
    });
  }
}

async function moveInBatches(call: ScimCall, group: Group, moves: Moves): Promise<void> {
  for (let from = 0; from < moves.length; from += batchSize)
    await call.objects.transact((transaction) =>
      stageMoves(call, transaction, group, moves.slice(from, from + batchSize)),
    );
}

/** Named so that a RoleBinding can be written beforehand. The name stays when the displayName changes. */
function stageNew({ connection }: ScimCall, transaction: Transaction, displayName: string): Group {
  const wanted = `${slug(connection.metadata.name)}.${slug(displayName) || "group"}`;
  const name = transaction.find(Group, wanted) ? `${wanted}-${randomHex(4)}` : wanted;
  return transaction.create(Group, typed(Group, { metadata: { name } }));
}

async function save(call: ScimCall, { displayName, externalId, members }: GroupChange, isNew = false): Promise<Group> {
  // Leavers first, so that a change which is cut short has granted too little, and not too much.
  const moves: Moves = [...members].sort(([, one], [, other]) => Number(one) - Number(other));
  const stranger = moves.find(
    ([id, isMember]) => isMember && !owns(call, call.objects.holder(User, scimKeys.id(id))?.object),
  );
  if (stranger)
    throw new ScimError(
      "invalidValue",
      `The member "${stranger[0]}" is no user of this connection. Provision the user first. Groups cannot be nested.`,
    );
  const group = await call.objects.transact((transaction) => {
    const before = isNew ? stageNew(call, transaction, displayName) : addressed(call, Group, transaction).object;
    const { name, uid } = before.metadata;
    const holder = transaction.holder(Group, scimKeys.displayName(call.connection.metadata.uid, displayName));
    if (holder && holder.object.metadata.uid !== uid)
      throw new ScimError("uniqueness", `There is a group named "${displayName}" already.`);
    transaction.update(Group, name, { ...before, spec: { ...before.spec, displayName } });
    stageMoves(call, transaction, before, moves.slice(0, batchSize));
    return transaction.setStatus(Group, name, {
      scim: { ...originOf(call), externalId, modifiedAt: timestamp(transaction.now) },
    });
  });
  await moveInBatches(call, group, moves.slice(batchSize));
  return group;
}

async function replace(call: ScimCall): Promise<unknown> {
  const { object } = addressed(call, Group);
  return shown(
    call,
    groups,
    await save(
      call,
      readGroup(call.request.body, () => idsIn(call, object)),
    ),
  );
}

/** Answers 204 unless attributes are asked for, since a group's members may be many. */
async function patch(call: ScimCall): Promise<unknown> {
  const { object } = addressed(call, Group);
  const before = {
    displayName: object.spec.displayName ?? object.metadata.name,
    externalId: object.status.scim?.externalId,
  };
  const group = await save(
    call,
    patchGroup(before, operationsOf(call.request.body), () => idsIn(call, object)),
  );
  return call.request.query.attributes ? shown(call, groups, group) : undefined;
}

async function remove(call: ScimCall): Promise<void> {
  const { object } = addressed(call, Group);
  // The members go first, or a later group of the same name would find them in it.
  await moveInBatches(
    call,
    object,
    idsIn(call, object).map((id) => [id, false]),
  );
  await call.objects.transact((transaction) =>
    transaction.delete(Group, addressed(call, Group, transaction).object.metadata.name),
  );
}

export const groupRoutes: readonly Route[] = [
  scimRoute("get", "/Groups", (call) => listed(call, groups)),
  scimRoute("post", "/Groups", async (call) =>
    shownAsNew(
      call,
      groups,
      await save(
        call,
        readGroup(call.request.body, () => []),
        true,
      ),
    ),
  ),
  scimRoute("get", "/Groups/:id", (call) => shown(call, groups, addressed(call, Group).object)),
  scimRoute("put", "/Groups/:id", replace),
  scimRoute("patch", "/Groups/:id", patch),
  scimRoute("delete", "/Groups/:id", remove),
];
