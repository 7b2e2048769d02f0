import { type Outcome, openNotifier, type Sender, statusAfter } from "../../adapters/notifiers/index.js";
import { accessVersionOf, ServiceError } from "../../adapters/services/index.js";
import { day, findCondition, Notification, Notifier, timestamp, withCondition } from "../../api/index.js";
import type { Indexer } from "../../client/index.js";
import { readinessEvent, retryDelay, watchSecretRefs } from "../readiness.js";
import { type Context, defineController, type Result, watch } from "../runtime/index.js";

type Status = Notifier["status"];

const maxPendingTime = 3 * day;

const pendingByNotifier: Indexer<Notification> = ({ spec, status }) =>
  status.phase === "Pending" ? [spec.notifier] : [];

/** Oldest first. Those of an earlier Notifier of the same name are about to be collected. */
function queueOf({ metadata }: Notifier, { cache }: Context): Notification[] {
  return cache(Notification)
    .by(pendingByNotifier, metadata.name)
    .filter((each) => each.metadata.ownerReferences?.[0]?.uid === metadata.uid)
    .sort((a, b) => Date.parse(a.spec.time) - Date.parse(b.spec.time));
}

function updateStatus(
  { client }: Context,
  notification: Notification,
  fields: Partial<Notification["status"]>,
): Promise<Notification> {
  return client.updateStatus(Notification, { ...notification, status: { ...notification.status, ...fields } });
}

async function deliver(next: Notification, send: Sender, context: Context): Promise<Outcome> {
  const { clock } = context;
  // Writing the count first means that nothing is sent from a stale copy, or while the store is down.
  const counted = await updateStatus(context, next, { attempts: next.status.attempts + 1 });
  const outcome = await send({ ...next.spec, id: next.metadata.uid }, clock.now());
  const finishedAt = timestamp(clock.now());
  if (!(outcome instanceof ServiceError)) {
    await updateStatus(context, counted, { phase: "Delivered", message: outcome.note, finishedAt });
  } else if (outcome.reason === "Refused" && counted.status.attempts >= 3) {
    // A message that the service rejects must not block the queue.
    await updateStatus(context, counted, { phase: "Failed", message: outcome.message, finishedAt });
  } else {
    await updateStatus(context, counted, { message: outcome.message });
  }
  return outcome;
}

/** The status of settings that have not been tried. */
function initialStatus(notifier: Notifier, sender: Sender | ServiceError, context: Context): Partial<Status> {
  const now = context.clock.now();
  const fresh = { failures: undefined, retryAt: undefined };
  if (sender instanceof ServiceError) return { ...statusAfter(notifier, sender, context, now), ...fresh };
  const message = `Nothing has been sent with these settings. Try "sentinelctl notifier test ${notifier.metadata.name}".`;
  const ready = { type: "Ready", status: "True", reason: "Configured", message } as const;
  const conditions = withCondition(notifier.status.conditions, ready, now);
  return { access: accessVersionOf(notifier, context.secrets), conditions, ...fresh };
}

async function processQueue(notifier: Notifier, queue: Notification[], context: Context): Promise<Result<Status>> {
  const { clock, secrets } = context;
  const { status } = notifier;
  const sender = openNotifier(notifier, context);
  if (status.access !== accessVersionOf(notifier, secrets)) return { status: initialStatus(notifier, sender, context) };
  const [next] = queue;
  if (!next) return {};
  const left = Date.parse(next.metadata.creationTimestamp) + maxPendingTime - clock.now();
  // After a long server outage, a message still gets its first attempt.
  if (left <= 0 && findCondition(status.conditions, "Ready")?.status === "False") {
    const message = `It could not be sent within 3 days. ${findCondition(status.conditions, "Ready")?.message}`;
    await updateStatus(context, next, { phase: "Failed", message, finishedAt: timestamp(clock.now()) });
    return {};
  }
  if (sender instanceof ServiceError) return { requeueAfter: Math.max(left, 0) };
  const wait = Date.parse(status.retryAt ?? "") - clock.now();
  if (wait > 0) return { requeueAfter: wait };

  const outcome = await deliver(next, sender, context);
  const after = { ...statusAfter(notifier, outcome, context, clock.now()), access: status.access };
  if (!(outcome instanceof ServiceError)) return { status: after };
  const failures = (status.failures ?? 0) + 1;
  const pause = retryDelay(outcome, outcome.reason === "Refused" ? next.status.attempts + 1 : failures);
  return { status: { ...after, failures, retryAt: timestamp(clock.now() + pause) } };
}

/** Sends each Notifier's messages in order, one for each reconcile. Each write triggers the next reconcile. */
export const notifierController = defineController({
  kind: Notifier,
  concurrency: 32,
  watches: [watch(Notification, ({ spec }) => [spec.notifier]), watchSecretRefs(Notifier)],
  async reconcile(notifier, context) {
    const queue = queueOf(notifier, context);
    const { status, requeueAfter } = await processQueue(notifier, queue, context);
    const event = readinessEvent(notifier.status.conditions, status?.conditions);
    return { status: { ...status, pending: queue.length }, event, requeueAfter };
  },
});
