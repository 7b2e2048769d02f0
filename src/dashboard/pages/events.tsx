import type { ReactNode } from "react";
import { type ApiObject, Event } from "../../api/index.js";
import { useList, where } from "../data/queries.js";
import { commandsToButtons } from "../ui/format.js";
import { Card } from "../ui/layout.js";
import { TitleWithNote } from "../ui/table.js";
import { StatusDot, Time } from "../ui/text.js";

/** The latest Events of an object, or nothing if it has none. */
export function Events({ object }: { object: ApiObject }): ReactNode {
  const own = where({ "involvedObject.uid": object.metadata.uid });
  const items = useList(Event, { where: own, sort: ["-lastTimestamp"], limit: 10 }).data?.items ?? [];
  return (
    items.length > 0 && (
      <Card title="Events" flush>
        <ul className="list">
          {items.map(({ metadata, type, reason, message, count, lastTimestamp }) => (
            <li key={metadata.uid}>
              <TitleWithNote note={commandsToButtons(message)}>
                <StatusDot value={reason} tone={type === "Warning" ? "warn" : "idle"} />
                {count > 1 && ` ×${count}`}
              </TitleWithNote>
              <small className="muted">
                <Time value={lastTimestamp} />
              </small>
            </li>
          ))}
        </ul>
      </Card>
    )
  );
}
