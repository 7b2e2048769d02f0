import { reconnectPeriod, withDisconnect } from "../api/host-status.js";
import { Host, isTrue, minute, second } from "../api/index.js";
import { FencedError, type Objects, type Replicas } from "../apiserver/index.js";
import { type Context, type Controller, recordEvent, warning } from "./runtime/index.js";

const interval = 2 * second;

const isConnected = (host: Host | undefined): boolean => isTrue(host?.status.conditions ?? [], "Connected");

async function markDisconnected(context: Context, objects: Objects, name: string): Promise<void> {
  if (!isConnected(objects.peek(Host, name)?.object)) return;
  const host = await objects.transact((transaction) => {
    const { object } = transaction.get(Host, name);
    if (!isConnected(object)) return undefined;
    return transaction.updateStatus(Host, name, { ...object, status: withDisconnect(object.status, transaction.now) });
  });
  if (host) await recordEvent(context, host, warning("Disconnected", host.status.lastDisconnect?.message ?? ""));
}

/**
 * Marks a Host as disconnected when its server has gone and its agent has connected to no other. Create one for each of
 * the leader's terms. `objects` is unfenced, since each write gets a fence that fails once a server claims the host.
 */
export function orphanController(objects: Objects, { peers, holders }: Replicas): Controller {
  /** When each host was first seen without a live holder. */
  let orphans = new Map<string, number>();
  let lastSurvey = { others: "", at: 0 };
  return {
    name: "orphans",
    concurrency: 1,
    watches: [(_context, enqueue) => enqueue("all")],
    async reconcile(_key, context) {
      const now = context.clock.now();
      const timeout = reconnectPeriod(context.cache(Host).list().length);
      const due = [...orphans.values()].some((since) => now - since >= timeout);
      // The survey each minute catches a server that came and went between two reconciles.
      if (!due && lastSurvey.others === peers.others.join() && now - lastSurvey.at < minute)
        return { requeueAfter: interval };
      const survey = await holders.list();
      const others = await peers.refresh();
      const live = new Set([peers.self, ...others]);
      const orphaned = context
        .cache(Host)
        .list()
        .filter((host) => isConnected(host) && !live.has(survey.of(host.metadata.name).holder));
      orphans = new Map(orphaned.map(({ metadata: { name } }) => [name, orphans.get(name) ?? now]));
      for (const [host, since] of orphans) {
        if (now - since < timeout || context.signal.aborted) continue;
        await markDisconnected(context, objects.fenced(survey.of(host).fence), host).catch((error: unknown) => {
          if (!(error instanceof FencedError)) throw error;
        });
        orphans.delete(host);
      }
      for (const host of survey.hosts) if (!objects.peek(Host, host)) await holders.forget(survey.of(host).fence);
      lastSurvey = { others: others.join(), at: now };
      return { requeueAfter: interval };
    },
  };
}
