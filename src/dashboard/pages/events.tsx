import type { ReactNode } from "react";
import { type ApiObject, Event } from "../../api/index.js";
import { useList, where } from "../data/queries.js";
import { Card } from "../ui/layout.js";
import { Titled } from "../ui/table.js";
import { Dot, Time } from "../ui/text.js";
import { withoutCommand } from "../ui/words.js";

/** The latest Events of an object, or nothing if it has none. */
export function Events({ about }: { about: ApiObject }): ReactNode {
  const own = where({ "involvedObject.uid": about.metadata.uid });
  const items = useList(Event, { where: own, sort: ["-lastTimestamp"], limit: 10 }).data?.items ?? [];
  return (
    items.length > 0 && (
      <Card title="Events" flush>
        <ul className="list">
          {items.map(({ metadata, type, reason, message, count, lastTimestamp }) => (
            <li key={metadata.uid}>
              <Titled note={withoutCommand(message)}>
                <Dot value={reason} tone={type === "Warning" ? "warn" : "idle"} />
                {count > 1 && ` ×${count}`}
              </Titled>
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
