import { ApiError, Container, ContainerUpdate, Host, isRecord, stackNameOf } from "../../api/index.js";
import { checkRollbackNow, checkUpdateNow, containerKey, draftUpdate } from "../../rollout/index.js";
import { system } from "../caller.js";
import { writeOptions } from "../http/options.js";
import { type Call, pathParameter, type Route } from "../http/route.js";
import { typed } from "../objects/transaction.js";
import { loadTargets } from "./targets.js";
import { objectPath } from "./verbs.js";

function wantsData({ request }: Call): boolean {
  const { data = false } = isRecord(request.body) ? request.body : {};
  if (typeof data !== "boolean") throw new ApiError("BadRequest", "data must be true or false.");
  return data;
}

/** A snapshot also holds the data of containers in the stack that do not move. */
async function listStack({ objects }: Call, { spec, status }: Container): Promise<Container[]> {
  const stack = stackNameOf(status.labels);
  if (stack === undefined) return [];
  const { items } = await objects.as(system).list(Container, { fieldSelector: `spec.host=${spec.host}` });
  return items.filter((other) => stackNameOf(other.status.labels) === stack);
}

/** Starts an update or a rollback, past the gates that a user may bypass. With `approval`, only for that digest. */
export async function startNow(
  call: Call,
  name: string,
  verb: "update" | "rollback",
  approval?: { digest: string | undefined },
): Promise<ContainerUpdate> {
  const { objects, request, clock } = call;
  const container = await objects.get(Container, name);
  const restoreData = verb === "rollback" && wantsData(call);
  const demandOn = (member: string): void => {
    objects.demandOn(approval ? "containers.approve" : `containers.${verb}`, Container, member);
    if (restoreData) objects.demandOn("containers.exec", Container, member);
  };
  demandOn(name);
  const host = await objects.get(Host, container.spec.host);
  const target = (await loadTargets(call, host.metadata.name))(container);
  const refuse = (why: string): ApiError =>
    new ApiError("Conflict", `Cannot ${verb === "update" ? verb : "roll back"} ${containerKey(container)}. ${why}`);

  if (!target) throw refuse("Its host is gone.");
  const checked = (verb === "update" ? checkUpdateNow : checkRollbackNow)(target, clock.now());
  if ("refusal" in checked) throw refuse(checked.refusal);
  for (const { container: member } of checked.moves ?? [])
    demandOn(target.lookUp(member)?.container.metadata.name ?? name);
  for (const member of restoreData ? await listStack(call, container) : []) demandOn(member.metadata.name);
  if (approval && approval.digest !== checked.digest) throw refuse("Another release has just appeared. Look again.");
  const draft = draftUpdate(checked, { requestedBy: objects.caller.username, restoreData: restoreData || undefined });
  return objects.transact(
    (transaction) => transaction.create(ContainerUpdate, typed(ContainerUpdate, draft)),
    writeOptions(request),
  );
}

export const containerRoutes: readonly Route[] = (["update", "rollback"] as const).map((verb) => ({
  method: "post",
  path: objectPath(Container, verb),
  access: `containers.${verb}`,
  status: 201,
  handle: (call) => startNow(call, pathParameter(call.request, "name"), verb),
}));
