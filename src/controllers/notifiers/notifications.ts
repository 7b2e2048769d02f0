/** Files a Notification for each piece of news and each Notifier that wants it, and forgets it when that is safe. */
import {
  type ApiObject,
  Connector,
  Container,
  ContainerUpdate,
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
import { plainLine } from "../../integrations/index.js";
import { attemptsByRollout, containersByRollout } from "../fleet.js";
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
import { type Notice, ofAttempt, ofHost, ofOverlaps, ofReadiness, ofRollout, traits } from "./notices.js";

interface Source {
  kind: string;
  watches: Watch[];
  read(name: string, context: Context): { subject: ApiObject; notices: Notice[] } | undefined;
}

const keyOf = (kind: string, name: string): string => `${kind}/${name}`;
const bySubject: Indexer<Notification> = ({ spec }) => [keyOf(spec.subject.kind, spec.subject.name)];

function source<T extends ApiObject>(kind: Kind<T>, noticesOf: (object: T, context: Context) => Notice[]): Source {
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
      return subject && { subject, notices: noticesOf(subject, context) };
    },
  };
}

const sources = [
  source(Rollout, (rollout, { cache }) => {
    const { name } = rollout.metadata;
    const attempts = cache(ContainerUpdate).by(attemptsByRollout, name);
    const members = cache(Container).by(containersByRollout, name);
    const places = [
      ...members.map(({ spec }) => `${spec.host}/${spec.name}`),
      ...attempts.map(({ spec }) => `${spec.host}/${spec.container}`),
    ];
    return ofRollout(rollout, [...new Set(places)], attempts);
  }),
  source(ContainerUpdate, ofAttempt),
  source(Host, ofHost),
  source(Registry, ofReadiness),
  source(Connector, (connector) => [...ofReadiness(connector), ...ofOverlaps(connector)]),
];

function read(key: string, context: Context): ReturnType<Source["read"]> {
  const [kind, name = ""] = key.split("/");
  return sources.find((each) => each.kind === kind)?.read(name, context);
}

function wants({ metadata, spec }: Notifier, { event, time, details }: Notice, now: number): boolean {
  const { events, policies } = spec;
  if (events ? !events.includes(event) : event === "RolloutStarted") return false;
  if (policies && details?.rollout && !policies.some((glob) => matchesGlob(glob, details.policy ?? ""))) return false;
  return time >= metadata.creationTimestamp && (traits[event].standing || now - Date.parse(time) < day);
}

/** The latest that a Notifier has been told of an object. */
function lastTold(notifier: Notifier, key: string, { cache }: Context): Notification | undefined {
  return cache(Notification)
    .by(bySubject, key)
    .filter(({ spec }) => spec.notifier === notifier.metadata.name)
    .sort((a, b) => Date.parse(a.spec.time) - Date.parse(b.spec.time))
    .at(-1);
}

/** The name follows from the news, so filing it twice, before and after a restart, files it once. */
async function file(notifier: Notifier, subject: ApiObject, notice: Notice, context: Context): Promise<void> {
  const { event, occasion, title, text, time, details = {} } = notice;
  const { name: own, uid } = notifier.metadata;
  const name = derivedName(`${own}-${event}`, uid, subject.metadata.uid, event, ...occasion);
  if (context.cache(Notification).get(name)) return;
  const facts = Object.entries(details).flatMap(([key, value]) => (value ? [[key, value] as const] : []));
  const spec = {
    notifier: own,
    event,
    severity: traits[event].severity,
    subject: { kind: subject.kind, name: subject.metadata.name },
    title: plainLine(title, 250),
    // At four bytes a character, this still fits ntfy's 4,096.
    text: plainLine(text, 1000) || plainLine(title, 250),
    time,
    details: Object.fromEntries(facts),
  };
  await context.client
    .create(Notification, { metadata: { name, ownerReferences: [ownerReference(notifier)] }, spec })
    .catch(ignoring("AlreadyExists"));
}

/** Its keys are `Kind/name`. */
export const announcer: Controller = {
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
      for (const notice of found.notices.filter((each) => wants(notifier, each, now))) {
        if (notice.event === "HostOnline" && lastTold(notifier, key, context)?.spec.event !== "HostOffline") continue;
        const patience = traits[notice.event].patient ? parseDuration(notifier.spec.downFor) : 0;
        const wait = Date.parse(notice.time) + patience - now;
        if (patience > 0 && wait > 0) waits.push(wait);
        else await file(notifier, found.subject, notice, context);
      }
    }
    return waits.length > 0 ? { requeueAfter: Math.min(...waits) } : {};
  },
};

/** Whether the same news could be filed again, were the record of it gone. */
function couldRecur({ spec }: Notification, context: Context): boolean {
  const { kind, name } = spec.subject;
  if (kind === Rollout.kind) return context.cache(Rollout).get(name) !== undefined;
  const notices = read(keyOf(kind, name), context)?.notices ?? [];
  return notices.some(({ event, time }) => event === spec.event && time === spec.time);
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
