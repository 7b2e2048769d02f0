import { ApiError, Container, ContainerUpdate, Host } from "../../api/index.js";
import { checkRollbackNow, checkUpdateNow, containerKey, draftUpdate } from "../../rollout/index.js";
import { writeOptions } from "../http/options.js";
import { type Call, pathParameter, type Route } from "../http/route.js";
import { typed } from "../objects/transaction.js";
import { loadTargets } from "./targets.js";
import { objectPath } from "./verbs.js";

/** Starts an update or a rollback, past the gates that a user may bypass. With `approval`, only for that digest. */
export async function startNow(
  call: Call,
  name: string,
  verb: "update" | "rollback",
  approval?: { digest: string | undefined },
): Promise<ContainerUpdate> {
  const { objects, request, clock } = call;
  const container = await objects.get(Container, name);
  objects.demandOn(approval ? "containers.approve" : `containers.${verb}`, Container, name);
  const host = await objects.get(Host, container.spec.host);
  const target = (await loadTargets(call, host.metadata.name))(container);
  const refuse = (why: string): ApiError =>
    new ApiError("Conflict", `Cannot ${verb === "update" ? verb : "roll back"} ${containerKey(container)}. ${why}`);

  if (!target) throw refuse("Its host is gone.");
  const checked = (verb === "update" ? checkUpdateNow : checkRollbackNow)(target, clock.now());
  if ("refusal" in checked) throw refuse(checked.refusal);
  const { action, image, digest } = checked;
  if (approval && approval.digest !== digest) throw refuse("Another release has just appeared. Look again.");
  const draft = draftUpdate(container, target.history, { action, image, digest, requestedBy: objects.caller.username });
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
