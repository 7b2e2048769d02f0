import { Inbox, Plus } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import { type ApiObject, cellOf, type Kind, valueAt } from "../../api/index.js";
import { newName, pathTo, useView } from "../data/places.js";
import { useList } from "../data/queries.js";
import { useCan } from "../data/session.js";
import { gitOwnerOf } from "../pages/git-source.js";
import { Actions } from "../ui/actions.js";
import { Card, Empty } from "../ui/layout.js";
import { type Column, noMatches, ObjectTable, SearchBox, Titled } from "../ui/table.js";
import { Badge, Readiness, Time } from "../ui/text.js";
import { inWords, isTime } from "../ui/words.js";
import { aboutOf, actsOn, conditionsOf, invitation, nounOf, removal, titleOf } from "./kinds.js";

/** The columns that sentinelctl prints, with one badge for all that they say of conditions. */
function columnsOf(kind: Kind): Column<ApiObject>[] {
  const printed = kind.columns.filter(
    ({ name, priority, jsonPath }) =>
      (!priority || name === "Two-Factor") &&
      name !== "Age" &&
      !(kind.kind === "User" && name === "Username") &&
      !jsonPath.includes("conditions"),
  );
  const plain = printed.map(
    (column, at): Column<ApiObject> => ({
      name: inWords(column.name),
      role: at < 2 && column.type !== "integer" ? undefined : "extra",
      cell(object) {
        const cell = cellOf(object, column.type === "date" ? { ...column, type: "string" } : column, 0);
        if (column.type === "date" || isTime(cell)) return <Time value={cell === null ? undefined : String(cell)} />;
        return typeof cell === "boolean" ? (
          cell && <Badge value={column.name} />
        ) : (
          <span className="wraps">{String(cell ?? "").replaceAll(",", ", ")}</span>
        );
      },
    }),
  );
  const ready: Column<ApiObject> = {
    name: "State",
    cell: (object) => <Readiness conditions={conditionsOf(object) ?? []} />,
  };
  return kind.columns.some(({ jsonPath }) => jsonPath.includes("conditions")) ? [...plain, ready] : plain;
}

/** Any kind's objects, searched and paged. */
export function KindList({ kind }: { kind: Kind }): ReactNode {
  const view = useView();
  const can = useCan();
  const noun = nounOf(kind);
  const search = view.get("q");
  const list = useList(kind, { search, searchIn: ["metadata.name", "spec"], ...view.paging });
  const columns: Column<ApiObject>[] = [
    {
      name: "Name",
      role: "main",
      cell: (object) => (
        <Titled note={kind.kind === "User" && String(valueAt(object, ["spec", "email"]) ?? "")}>
          <Link href={pathTo(kind, object.metadata.name)}>{titleOf(object)}</Link>{" "}
          {gitOwnerOf(object) && <Badge value="Git" />}
        </Titled>
      ),
    },
    ...columnsOf(kind),
    {
      name: "Actions",
      role: "actions",
      cell: (object) => (
        <Actions of={titleOf(object)} more={[...actsOn(kind, object, can), removal(kind, object, can)]} />
      ),
    },
  ];
  const invites = kind.kind === "User";
  const actions = can(kind.writePermission) && kind.kind !== "Settings" && (
    <>
      <Link className={`button ${invites ? "" : "primary"}`} href={pathTo(kind, newName)}>
        <Plus />
        New {noun}
      </Link>
      <Actions acts={[invites && invitation]} />
    </>
  );
  const title = inWords(kind.kind)
    .replace(/y$/, kind.plural.endsWith("ies") ? "ie" : "y")
    .replace(/s?$/, "s");
  return (
    <Card title={title} about={aboutOf(kind)} actions={actions} flush>
      {(search || (list.data?.total ?? 0) > 10) && (
        <div className="toolbar">
          <SearchBox view={view} label={`Search ${title.toLowerCase()}`} />
        </div>
      )}
      <ObjectTable
        from={list}
        view={view}
        columns={columns}
        empty={search ? noMatches : <Empty icon={Inbox} title="There are none yet" />}
      />
    </Card>
  );
}
