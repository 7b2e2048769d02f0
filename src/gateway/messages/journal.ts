/** Parses the journal of what an agent saw while it was offline. */
import type { Event } from "../../api/index.js";
import { type JournalEntry, maxJournalEntries, type OfflineJournal } from "../../proto/index.js";
import { maxNameLength } from "../transport/limits.js";
import { parseTime } from "./container.js";

export interface ParsedJournal {
  requestId: string;
  events: { id: string; time: string | undefined; type: Event["type"]; message: string }[];
}

const shorten = (text: string): string => text.slice(0, maxNameLength);

function describeEntry({ action, container, oldImage, newImage, outcome, error, policy }: JournalEntry): string {
  const images = [...new Set([oldImage, newImage])].filter(Boolean).map(shorten).join(" to ");
  const details = [shorten(outcome), images, policy && `mode ${shorten(policy)}`, shorten(error)]
    .filter(Boolean)
    .join(", ");
  return `While offline, ${shorten(container)}: ${shorten(action)}${details && ` (${details})`}.`;
}

export function parseJournal({ requestId, entries, dropped }: OfflineJournal): ParsedJournal {
  const kept = entries.slice(-maxJournalEntries);
  const events: ParsedJournal["events"] = kept.map((entry) => {
    const [time, message] = [parseTime(entry.timestamp), describeEntry(entry)];
    return { id: shorten(entry.id) || `${time} ${message}`, time, type: entry.error ? "Warning" : "Normal", message };
  });
  const lost = dropped + entries.length - kept.length;
  const message = `While offline, ${lost} earlier changes did not fit in the agent's journal.`;
  if (lost > 0) events.push({ id: `before ${events[0]?.id}`, time: undefined, type: "Warning", message });
  return { requestId: shorten(requestId), events };
}
