/** Stores what an agent saw while it was offline, as Events of its Host. */
import { Event, Host, timestamp } from "../../api/index.js";
import { typed } from "../../apiserver/index.js";
import type { Indexer } from "../../client/index.js";
import { derivedName } from "../../client/runtime/index.js";
import { feature, maxJournalEntries } from "../../proto/index.js";
import type { AgentState } from "../connections/agent-state.js";
import type { GatewayContext } from "../context.js";
import { toBatches } from "../transport/limits.js";

const reason = "OfflineChange";

const journalByHost: Indexer<Event> = (event) => (event.reason === reason ? [event.involvedObject.name] : []);

/** Acknowledges only what is stored. An entry's id names its Event, so a second replay adds nothing. */
export async function storeJournal({ objects, cache, clock }: GatewayContext, agent: AgentState): Promise<void> {
  const { journal: replay } = agent;
  if (!replay) return;
  const { name, uid } = objects.peek(Host, agent.identity.host)?.object.metadata ?? { name: "", uid: "" };
  const now = timestamp(clock.now());
  const events = new Map(replay.events.map((event) => [derivedName(name, uid, reason, event.id), event]));
  for (const batch of toBatches([...events])) {
    await objects.transact((transaction) => {
      for (const [eventName, { time = now, type, message }] of batch) {
        if (transaction.find(Event, eventName)) continue;
        // Retention counts from lastTimestamp, so that comes from the server's clock.
        const times = { count: 1, firstTimestamp: time, lastTimestamp: now };
        const involvedObject = { kind: Host.kind, name, uid };
        const draft = { metadata: { name: eventName }, involvedObject, type, reason, message, ...times };
        transaction.create(Event, typed(Event, draft));
      }
    });
  }
  const earlier = cache(Event)
    .by(journalByHost, name)
    .filter(({ metadata }) => !events.has(metadata.name))
    .sort((a, b) => Date.parse(b.lastTimestamp) - Date.parse(a.lastTimestamp));
  for (const batch of toBatches(earlier.slice(Math.max(maxJournalEntries - events.size, 0)))) {
    await objects.transact((transaction) => {
      for (const { metadata } of batch)
        if (transaction.find(Event, metadata.name)) transaction.delete(Event, metadata.name);
    });
  }
  if (agent.journal === replay) agent.journal = undefined;
  if (agent.supports(feature.acks))
    agent.session?.send("", { $case: "journalAck", value: { requestId: replay.requestId } });
}
