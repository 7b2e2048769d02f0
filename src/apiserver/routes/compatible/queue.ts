/** Docker-Sentinel queues containers, and Sentinel queues Rollouts. These routes show the one as the other. */
import { ApiError, Container, moveOf, parseReference, Rollout } from "../../../api/index.js";
import {
  approvalWarning,
  awaitsApproval,
  containerKey,
  type Target,
  whyBlockedIfApproved,
} from "../../../rollout/index.js";
import { writeOptions } from "../../http/options.js";
import { type Call, pathParameter } from "../../http/route.js";
import { startNow } from "../containers.js";
import { applyRolloutAction } from "../rollouts.js";
import { loadTargets } from "../targets.js";
import { findByKey, getUpdatableByKey, Hosts, listBusyContainers } from "./fleet.js";

/** Undefined unless the container awaits approval. Its Rollout counts whether or not the caller may see it. */
function findQueuedRollout({ objects, clock }: Call, target: Target | undefined): Rollout | undefined {
  const rollout = objects.peek(Rollout, target?.container.status.update.rollout ?? "")?.object;
  return target && rollout && awaitsApproval(target, rollout, clock.now()) ? rollout : undefined;
}

/** Undefined where only the digest changes. */
function newTagOf({ status }: Container): string | undefined {
  const { tag } = parseReference(status.update.image ?? "") ?? {};
  return tag === parseReference(status.image)?.tag ? undefined : tag;
}

export async function listQueue(call: Call): Promise<object[]> {
  const { objects } = call;
  const hosts = await Hosts.of(call);
  const busy = await listBusyContainers(call);
  const targetOf = await loadTargets(call);
  return (await objects.list(Container)).items.flatMap((container) => {
    const { metadata, spec, status } = container;
    if (!status.update.rollout || busy.has(containerKey(container))) return [];
    if (!findQueuedRollout(call, targetOf(container))) return [];
    const tag = newTagOf(container);
    return {
      container_id: status.id ?? "",
      container_name: spec.name,
      current_image: status.image,
      current_digest: status.digest ?? "",
      remote_digest: status.update.digest,
      detected_at: status.update.firstSeen ?? metadata.creationTimestamp,
      newer_versions: tag && [tag],
      ...hosts.fields(spec.host),
      rollout: status.update.rollout,
      warning: approvalWarning(container),
    };
  });
}

function notQueued(key: string): ApiError {
  return new ApiError("NotFound", `No update of ${key} awaits approval. GET /api/queue lists those that do.`);
}

/** Refuses an update that an approval of the whole Rollout would not start now. */
async function checkApproval(call: Call, container: Container, key: string): Promise<void> {
  const target = (await loadTargets(call, container.spec.host))(container);
  const rollout = findQueuedRollout(call, target);
  if (!target || !rollout) throw notQueued(key);
  const why = whyBlockedIfApproved(target, rollout, call.clock.now());
  if (!why) return;
  const remedy = `Try again later, or have all its containers updated in due course with "sentinelctl approve ${rollout.metadata.name}".`;
  throw new ApiError("Conflict", `${containerKey(container)} cannot be updated now. ${why} ${remedy}`);
}

/** Updates this one container. Its Rollout stays undecided, so the others go on waiting. */
export async function approveContainer(call: Call): Promise<object> {
  const key = pathParameter(call.request, "key");
  const container = await getUpdatableByKey(call, key);
  const { name } = container.metadata;
  call.objects.demandOn("containers.approve", Container, name);
  await checkApproval(call, container, key);
  const update = await startNow(call, name, "update", { digest: container.status.update.digest });
  const spec = moveOf(update, container.spec.name);
  const others = update.spec.members ? "The rest of its stack moves with it." : "No other container was approved.";
  const message = `${containerKey(container)} is moving to ${spec.image}. ${others}`;
  return { status: "approved", name: spec.container, message };
}

/** The verdict is on the Rollout, so the reply lists every container that waits for it. */
async function rejectOrIgnore(
  call: Call,
  { status }: Container,
  action: "reject" | "ignore",
): Promise<{ message: string; rollout: string; containers: string[] }> {
  const { objects, request } = call;
  const { rollout = "" } = status.update;
  const members = (await objects.list(Container)).items.filter((each) => each.status.update.rollout === rollout);
  const { metadata, spec } = await applyRolloutAction(objects, rollout, action, writeOptions(request).dryRun);
  const containers = members.map(containerKey);
  const what = action === "reject" ? `This digest of ${spec.image} is rejected` : `${spec.image} is ignored`;
  const message = `${what} for every container of rollout ${metadata.name}. "sentinelctl approve ${metadata.name}" reverses that.`;
  return { message, rollout: metadata.name, containers };
}

async function findQueuedByKey(call: Call, key: string): Promise<Container | undefined> {
  const container = await findByKey(call, key);
  const target = container && (await loadTargets(call, container.spec.host))(container);
  return findQueuedRollout(call, target) && container;
}

export async function rejectContainer(call: Call): Promise<object> {
  const key = pathParameter(call.request, "key");
  const container = await findQueuedByKey(call, key);
  if (container)
    return { status: "rejected", name: container.spec.name, ...(await rejectOrIgnore(call, container, "reject")) };
  return {
    status: "rejected",
    name: key.split("::").at(-1),
    message: `No update of ${key} was queued, so nothing changed.`,
  };
}

export async function ignoreVersion(call: Call): Promise<object> {
  const key = pathParameter(call.request, "key");
  const container = await findQueuedByKey(call, key);
  if (!container) throw notQueued(key);
  const version = newTagOf(container);
  if (!version)
    throw new ApiError("BadRequest", "Only its digest changes, so there is no version to ignore. Reject it.");
  return {
    status: "ignored",
    name: container.spec.name,
    version,
    ...(await rejectOrIgnore(call, container, "ignore")),
  };
}
