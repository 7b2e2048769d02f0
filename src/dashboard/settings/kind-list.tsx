import { Inbox, Plus } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import { type ApiObject, cellOf, type Kind } from "../../api/index.js";
import { descriptorOf } from "../../api/kinds/index.js";
import { useList } from "../data/queries.js";
import { newObjectName, pathTo, useViewState } from "../data/routes.js";
import { useCan } from "../data/session.js";
import { gitOwner } from "../pages/git-source.js";
import { ActionBar } from "../ui/actions.js";
import { humanize, isTime } from "../ui/format.js";
import { Card, EmptyState } from "../ui/layout.js";
import { type Column, noMatches, ObjectTable, SearchBox, TitleWithNote } from "../ui/table.js";
import { Badge, Readiness, Time } from "../ui/text.js";
import {
  deleteAction,
  getConditions,
  inviteAction,
  kindDescription,
  kindNoun,
  objectActions,
  objectTitle,
} from "./kinds.js";

/** The columns that sentinelctl prints, with one badge for all that they say of conditions. */
function buildColumns(kind: Kind): Column<ApiObject>[] {
  const chosen = descriptorOf(kind).display?.columns;
  const printed = kind.columns.filter(({ name, priority, jsonPath }) =>
    chosen ? chosen.includes(name) : !priority && name !== "Age" && !jsonPath.includes("conditions"),
  );
  const valueColumns = printed.map(
    (column, at): Column<ApiObject> => ({
      name: humanize(column.name),
      role: at < 2 && column.type !== "integer" ? undefined : "extra",
      cell(object) {
        const cell = cellOf(object, column.type === "date" ? { ...column, type: "string" } : column, 0);
        if (column.type === "date" || isTime(cell)) return <Time value={cell === null ? undefined : String(cell)} />;
        return typeof cell === "boolean" ? (
          cell && <Badge value={column.name} />
        ) : (
          <span className="wrap">{String(cell ?? "").replaceAll(",", ", ")}</span>
        );
      },
    }),
  );
  const ready: Column<ApiObject> = {
    name: "State",
    cell: (object) => <Readiness conditions={getConditions(object) ?? []} />,
  };
  return kind.columns.some(({ jsonPath }) => jsonPath.includes("conditions")) ? [...valueColumns, ready] : valueColumns;
}

/** Any kind's objects, searched and paged. */
export function KindList({ kind }: { kind: Kind }): ReactNode {
  const view = useViewState();
  const can = useCan();
  const { display, singleton } = descriptorOf(kind);
  const noun = kindNoun(kind);
  const search = view.get("q");
  const list = useList(kind, { search, searchIn: ["metadata.name", "spec"], ...view.paging });
  const columns: Column<ApiObject>[] = [
    {
      name: "Name",
      role: "main",
      cell: (object) => (
        <TitleWithNote note={display?.subtitle?.(object)}>
          <Link href={pathTo(kind, object.metadata.name)}>{objectTitle(object)}</Link>{" "}
          {gitOwner(object) && <Badge value="Git" />}
        </TitleWithNote>
      ),
    },
    ...buildColumns(kind),
    {
      name: "Actions",
      role: "actions",
      cell: (object) => (
        <ActionBar
          target={objectTitle(object)}
          more={[...objectActions(kind, object, can), deleteAction(kind, object, can)]}
        />
      ),
    },
  ];
  const isUser = kind.kind === "User";
  const actions = can(kind.writePermission) && !singleton && (
    <>
      <Link className={`button ${isUser ? "" : "primary"}`} href={pathTo(kind, newObjectName)}>
        <Plus />
        New {noun}
      </Link>
      <ActionBar actions={[isUser && inviteAction]} />
    </>
  );
  const title = humanize(kind.kind)
    .replace(/y$/, kind.plural.endsWith("ies") ? "ie" : "y")
    .replace(/s?$/, "s");
  return (
    <Card title={title} description={kindDescription(kind)} actions={actions} flush>
      {(search || (list.data?.total ?? 0) > 10) && (
        <div className="toolbar">
          <SearchBox view={view} label={`Search ${title.toLowerCase()}`} />
        </div>
      )}
      <ObjectTable
        from={list}
        view={view}
        columns={columns}
        empty={search ? noMatches : <EmptyState icon={Inbox} title="There are none yet" />}
      />
    </Card>
  );
}
