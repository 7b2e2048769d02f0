/** Keeps what an agent saw while it was cut off, as Events of its Host. */
import { Event, Host, timestamp } from "../api/index.js";
import { typed } from "../apiserver/index.js";
import type { Indexer } from "../client/index.js";
import { derivedName } from "../controllers/runtime/index.js";
import { feature, type JournalEntry, mostJournalEntries, type OfflineJournal } from "../proto/index.js";
import type { GatewayContext } from "./context.js";
import { batchesOf, longestName } from "./limits.js";
import type { Link } from "./link.js";
import { timeOf } from "./observed.js";

const reason = "OfflineChange";

const journalByHost: Indexer<Event> = (event) => (event.reason === reason ? [event.involvedObject.name] : []);

export interface Replay {
  requestId: string;
  notes: { id: string; time: string | undefined; type: Event["type"]; message: string }[];
}

const short = (text: string): string => text.slice(0, longestName);

function sentenceOf({ action, container, oldImage, newImage, outcome, error, policy }: JournalEntry): string {
  const images = [...new Set([oldImage, newImage])].filter(Boolean).map(short).join(" to ");
  const details = [short(outcome), images, policy && `mode ${short(policy)}`, short(error)].filter(Boolean).join(", ");
  return `While offline, ${short(container)}: ${short(action)}${details && ` (${details})`}.`;
}

export function replayOf({ requestId, entries, dropped }: OfflineJournal): Replay {
  const kept = entries.slice(-mostJournalEntries);
  const notes: Replay["notes"] = kept.map((entry) => {
    const [time, message] = [timeOf(entry.timestamp), sentenceOf(entry)];
    return { id: short(entry.id) || `${time} ${message}`, time, type: entry.error ? "Warning" : "Normal", message };
  });
  const lost = dropped + entries.length - kept.length;
  const message = `While offline, ${lost} earlier changes did not fit in the agent's journal.`;
  if (lost > 0) notes.push({ id: `before ${notes[0]?.id}`, time: undefined, type: "Warning", message });
  return { requestId: short(requestId), notes };
}

/** Acknowledges only what is stored. An entry's id names its Event, so a second replay adds nothing. */
export async function storeJournal({ objects, cache, clock }: GatewayContext, link: Link): Promise<void> {
  const { replay } = link;
  if (!replay) return;
  const { name, uid } = objects.peek(Host, link.identity.host)?.object.metadata ?? { name: "", uid: "" };
  const now = timestamp(clock.now());
  const notes = new Map(replay.notes.map((note) => [derivedName(name, uid, reason, note.id), note]));
  for (const batch of batchesOf([...notes])) {
    await objects.transact((transaction) => {
      for (const [eventName, { time = now, type, message }] of batch) {
        if (transaction.find(Event, eventName)) continue;
        // Retention counts from the last time, which is therefore the server's own.
        const times = { count: 1, firstTimestamp: time, lastTimestamp: now };
        const involvedObject = { kind: Host.kind, name, uid };
        const draft = { metadata: { name: eventName }, involvedObject, type, reason, message, ...times };
        transaction.create(Event, typed(Event, draft));
      }
    });
  }
  const earlier = cache(Event)
    .by(journalByHost, name)
    .filter(({ metadata }) => !notes.has(metadata.name))
    .sort((a, b) => Date.parse(b.lastTimestamp) - Date.parse(a.lastTimestamp));
  for (const batch of batchesOf(earlier.slice(Math.max(mostJournalEntries - notes.size, 0)))) {
    await objects.transact((transaction) => {
      for (const { metadata } of batch)
        if (transaction.find(Event, metadata.name)) transaction.delete(Event, metadata.name);
    });
  }
  if (link.replay === replay) link.replay = undefined;
  if (link.supports(feature.acks))
    link.session?.send("", { $case: "journalAck", value: { requestId: replay.requestId } });
}
