import { Host, isTrue, minute, second } from "../api/index.js";
import { FencedOut, type Objects, type Replicas } from "../apiserver/index.js";
import type { Controller } from "../controllers/runtime/index.js";
import { fleetReturnPeriod, storePresence } from "./presence.js";

const interval = 2 * second;

/**
 * For one term of the leader: marks the hosts whose server has gone and whose agent has come to no other. `objects` has
 * no fence, since each write gets one that falls as soon as a server claims the host.
 */
export function orphanController(objects: Objects, { peers, holders }: Replicas): Controller {
  /** By host: since when nobody holds it. */
  let orphans = new Map<string, number>();
  let surveyed = { others: "", at: 0 };
  return {
    name: "orphans",
    concurrency: 1,
    watches: [(_context, enqueue) => enqueue("all")],
    async reconcile(_key, context) {
      const now = context.clock.now();
      const returnPeriod = fleetReturnPeriod(context);
      const due = [...orphans.values()].some((since) => now - since >= returnPeriod);
      // Beside that, a server that came and went between two looks is caught within a minute.
      if (!due && surveyed.others === peers.others.join() && now - surveyed.at < minute)
        return { requeueAfter: interval };
      const survey = await holders.survey();
      const others = await peers.refresh();
      const live = new Set([peers.self, ...others]);
      const stranded = context
        .cache(Host)
        .list()
        .filter(
          ({ metadata, status }) =>
            isTrue(status.conditions, "Connected") && !live.has(survey.of(metadata.name).holder),
        );
      orphans = new Map(stranded.map(({ metadata: { name } }) => [name, orphans.get(name) ?? now]));
      for (const [host, since] of orphans) {
        if (now - since < returnPeriod || context.signal.aborted) continue;
        await storePresence({ ...context, objects: objects.fenced(survey.of(host).fence) }, host, undefined).catch(
          (error: unknown) => {
            if (!(error instanceof FencedOut)) throw error;
          },
        );
        orphans.delete(host);
      }
      for (const host of survey.hosts) if (!objects.peek(Host, host)) await holders.forget(survey.of(host).fence);
      surveyed = { others: others.join(), at: now };
      return { requeueAfter: interval };
    },
  };
}
