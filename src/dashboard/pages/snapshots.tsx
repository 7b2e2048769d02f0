import type { ReactNode } from "react";
import * as v from "valibot";
import { formatSize, Host } from "../../api/index.js";
import { apiPath, optionalText, send } from "../data/http.js";
import { useFetch } from "../data/queries.js";
import { ActionButton } from "../ui/actions.js";
import { humanize, shortImage } from "../ui/format.js";
import { Card } from "../ui/layout.js";
import { TitleWithNote } from "../ui/table.js";
import { Badge, Time } from "../ui/text.js";

const listSchema = v.object({
  items: v.array(
    v.object({
      id: v.string(),
      type: v.string(),
      containers: v.array(v.string()),
      image: v.string(),
      size: v.number(),
      created: optionalText,
    }),
  ),
});

/** Shows nothing for a host that has none. */
export function Snapshots({ host }: { host: string }): ReactNode {
  const { data, reload } = useFetch(listSchema, apiPath(Host, host, "snapshots"));
  if (!data?.items.length) return null;
  return (
    <Card title="Snapshots" description="Copies of containers' data, kept on this host" flush>
      <ul className="list">
        {data.items.map(({ id, type, containers, image, size, created }) => (
          <li key={id}>
            <TitleWithNote note={`${id}, ${formatSize(size)}, of ${shortImage(image)}`}>
              {containers.join(", ")} <Badge value={humanize(type)} tone="idle" /> <Time value={created} />
            </TitleWithNote>
            <ActionButton
              label="Delete"
              confirmation={[`Delete the snapshot ${id}?`, "Its data cannot be brought back."]}
              run={() => send("DELETE", apiPath(Host, host, "snapshots", id)).then(reload)}
            />
          </li>
        ))}
      </ul>
    </Card>
  );
}
