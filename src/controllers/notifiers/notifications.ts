/** Creates a Notification for each event and each Notifier that subscribes to it, and deletes it when that is safe. */

import { plainLine } from "../../adapters/notifiers/index.js";
import {
  type ApiObject,
  Connector,
  Container,
  ContainerUpdate,
  containerKeysOf,
  day,
  Host,
  ignoring,
  type Kind,
  matchesGlob,
  Notification,
  Notifier,
  ownerReference,
  parseDuration,
  Registry,
  Rollout,
} from "../../api/index.js";
import type { Indexer } from "../../client/index.js";
import { containersByRollout, updatesByRollout } from "../../client/runtime/listers.js";
import { expire } from "../retention.js";
import {
  type Context,
  type Controller,
  defineController,
  derivedName,
  done,
  requeueAfter,
  type Watch,
  watch,
} from "../runtime/index.js";
import {
  eventsOfHost,
  eventsOfOverlaps,
  eventsOfReadiness,
  eventsOfRollout,
  eventsOfUpdate,
  type NotifierEvent,
  traits,
} from "./events.js";

interface Source {
  kind: string;
  watches: Watch[];
  read(name: string, context: Context): { subject: ApiObject; events: NotifierEvent[] } | undefined;
}

const keyOf = (kind: string, name: string): string => `${kind}/${name}`;
const bySubject: Indexer<Notification> = ({ spec }) => [keyOf(spec.subject.kind, spec.subject.name)];

function source<T extends ApiObject>(
  kind: Kind<T>,
  eventsOf: (object: T, context: Context) => NotifierEvent[],
): Source {
  const keysOf = (objects: T[]): string[] => objects.map(({ metadata }) => keyOf(kind.kind, metadata.name));
  return {
    kind: kind.kind,
    watches: [
      watch(kind, (object, { cache }) => (cache(Notifier).list().length > 0 ? keysOf([object]) : [])),
      watch(
        Notifier,
        (_notifier, { cache }) => keysOf(cache(kind).list()),
        ({ spec }) => spec,
      ),
    ],
    read(name, context) {
      const subject = context.cache(kind).get(name);
      return subject && { subject, events: eventsOf(subject, context) };
    },
  };
}

const sources = [
  source(Rollout, (rollout, { cache }) => {
    const { name } = rollout.metadata;
    const attempts = cache(ContainerUpdate).by(updatesByRollout, name);
    const members = cache(Container).by(containersByRollout, name);
    const containers = [
      ...members.map(({ spec }) => `${spec.host}/${spec.name}`),
      ...attempts.flatMap(containerKeysOf),
    ];
    return eventsOfRollout(rollout, [...new Set(containers)], attempts);
  }),
  source(ContainerUpdate, (attempt, { cache }) =>
    eventsOfUpdate(attempt, cache(Rollout).get(attempt.spec.rollout ?? "")?.spec.policy),
  ),
  source(Host, eventsOfHost),
  source(Registry, eventsOfReadiness),
  source(Connector, (connector) => [...eventsOfReadiness(connector), ...eventsOfOverlaps(connector)]),
];

function read(key: string, context: Context): ReturnType<Source["read"]> {
  const [kind, name = ""] = key.split("/");
  return sources.find((each) => each.kind === kind)?.read(name, context);
}

function isSubscribed({ metadata, spec }: Notifier, { event, time, details }: NotifierEvent, now: number): boolean {
  const { events, policies } = spec;
  if (events ? !events.includes(event) : event === "RolloutStarted") return false;
  if (policies && details?.rollout && !policies.some((glob) => matchesGlob(glob, details.policy ?? ""))) return false;
  return time >= metadata.creationTimestamp && (traits[event].persistent || now - Date.parse(time) < day);
}

/** A Notifier's latest Notification about an object. */
function lastNotification(notifier: Notifier, key: string, { cache }: Context): Notification | undefined {
  return cache(Notification)
    .by(bySubject, key)
    .filter(({ spec }) => spec.notifier === notifier.metadata.name)
    .sort((a, b) => Date.parse(a.spec.time) - Date.parse(b.spec.time))
    .at(-1);
}

/** The name is derived from the event, so a repeat after a restart creates no duplicate. */
async function createNotification(
  notifier: Notifier,
  subject: ApiObject,
  notifierEvent: NotifierEvent,
  context: Context,
): Promise<void> {
  const { event, occurrence, title, text, time, details = {} } = notifierEvent;
  const { name: notifierName, uid } = notifier.metadata;
  const name = derivedName(`${notifierName}-${event}`, uid, subject.metadata.uid, event, ...occurrence);
  if (context.cache(Notification).get(name)) return;
  const entries = Object.entries(details).flatMap(([key, value]) => (value ? [[key, value] as const] : []));
  const spec = {
    notifier: notifierName,
    event,
    severity: traits[event].severity,
    subject: { kind: subject.kind, name: subject.metadata.name },
    title: plainLine(title, 250),
    // At four bytes a character, this still fits ntfy's 4,096.
    text: plainLine(text, 1000) || plainLine(title, 250),
    time,
    details: Object.fromEntries(entries),
  };
  await context.client
    .create(Notification, { metadata: { name, ownerReferences: [ownerReference(notifier)] }, spec })
    .catch(ignoring("AlreadyExists"));
}

/** Its keys are `Kind/name`. */
export const notificationProducer: Controller = {
  name: "announcements",
  watches: [
    ...sources.flatMap(({ watches }) => watches),
    watch(ContainerUpdate, ({ spec, status }) =>
      spec.rollout && status.phase === "Failed" ? [keyOf(Rollout.kind, spec.rollout)] : [],
    ),
  ],
  async reconcile(key, context) {
    const found = read(key, context);
    if (!found) return {};
    const now = context.clock.now();
    const waits: number[] = [];
    for (const notifier of context.cache(Notifier).list()) {
      for (const notifierEvent of found.events.filter((each) => isSubscribed(notifier, each, now))) {
        if (
          notifierEvent.event === "HostOnline" &&
          lastNotification(notifier, key, context)?.spec.event !== "HostOffline"
        )
          continue;
        const delay = traits[notifierEvent.event].delayed ? parseDuration(notifier.spec.downFor) : 0;
        const wait = Date.parse(notifierEvent.time) + delay - now;
        if (delay > 0 && wait > 0) waits.push(wait);
        else await createNotification(notifier, found.subject, notifierEvent, context);
      }
    }
    return waits.length > 0 ? { requeueAfter: Math.min(...waits) } : {};
  },
};

/** Whether the same Notification would be created again if it were deleted. */
function couldRecur({ spec }: Notification, context: Context): boolean {
  const { kind, name } = spec.subject;
  if (kind === Rollout.kind) return context.cache(Rollout).get(name) !== undefined;
  const events = read(keyOf(kind, name), context)?.events ?? [];
  return events.some(({ event, time }) => event === spec.event && time === spec.time);
}

export const notificationController = defineController({
  kind: Notification,
  reconcile(notification, context) {
    const { finishedAt } = notification.status;
    if (!finishedAt) return done();
    if (couldRecur(notification, context)) return requeueAfter(day);
    return expire(context, Notification, notification, finishedAt, context.settings().retention.events);
  },
});
