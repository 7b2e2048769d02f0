import { Boxes, Layers, RefreshCw, Server } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import { Container, Host } from "../../api/index.js";
import { send } from "../data/http.js";
import { pathTo, useView } from "../data/places.js";
import { useList, where } from "../data/queries.js";
import { type Can, useCan } from "../data/session.js";
import { type Act, Actions } from "../ui/actions.js";
import { Card, Empty, Page } from "../ui/layout.js";
import { type Column, FilterBox, FilterChip, noMatches, ObjectTable, SearchBox, Titled } from "../ui/table.js";
import { Badge, Dot, Move } from "../ui/text.js";
import { count, inWords, shortImage } from "../ui/words.js";
import { containerActs } from "./container-acts.js";
import { mostPicked, useSelection } from "./selection.js";

const projectLabel = "com.docker.compose.project";
const projectField = `status.labels[${projectLabel}]`;

export const projectOf = ({ status }: Container): string | undefined => status.labels?.[projectLabel];

export function stateOf({ status }: Container): string {
  const ailing = status.state === "running" && (status.health === "unhealthy" || status.health === "starting");
  return (ailing ? status.health : status.state) ?? "Unknown";
}

export function UpdateState({ container: { status } }: { container: Container }): ReactNode {
  const { state, reason = state, message } = status.update;
  if (state === "Unknown")
    return <Badge value={reason} tone={reason === "Checking" ? "idle" : "warn"} title={message} />;
  if (state !== "Available")
    return (
      <span className="muted" title={message}>
        {reason === "Pinned" ? "Not checked" : inWords(state === "UpToDate" ? state : reason)}
      </span>
    );
  return (
    <span className="row">
      <Badge value={reason === "HeldBack" ? reason : state} title={message} />
      <Move from={status} to={status.update} />
    </span>
  );
}

export function scanAct(can: Can): Act | false {
  const run = (): Promise<string> => send("POST", "/api/scan").then(() => "Checking the registries.");
  return can("containers.update") && { label: "Check for updates", icon: RefreshCw, run };
}

export function containerColumns(can: Can): Column<Container>[] {
  return [
    {
      name: "Container",
      role: "main",
      cell: ({ metadata, spec }) => (
        <Titled>
          <Link href={pathTo(Container, metadata.name)}>{spec.name}</Link>
        </Titled>
      ),
    },
    {
      name: "Image",
      role: "note",
      cell: ({ status }) => (
        <span className="muted wraps" title={status.image}>
          {shortImage(status.image)}
        </span>
      ),
    },
    { name: "State", cell: (container) => <Dot value={stateOf(container)} /> },
    { name: "Policy", role: "extra", cell: ({ status }) => inWords(status.policy?.mode ?? "") },
    { name: "Update", cell: (container) => <UpdateState container={container} /> },
    {
      name: "Actions",
      role: "actions",
      cell: (container) => <Actions of={container.spec.name} more={Object.values(containerActs([container], can))} />,
    },
  ];
}

function heading({ spec: { host } }: Container): ReactNode {
  return (
    <span className="row">
      <Server />
      <Link href={pathTo(Host, host)}>{host}</Link>
    </span>
  );
}

/** The rows of one project follow each other, and the first of them names it. */
function projectColumn(rows: Container[]): Column<Container> | false {
  const placeOf = (row: Container | undefined): string | undefined => row && `${row.spec.host}/${projectOf(row)}`;
  return (
    rows.some(projectOf) && {
      name: "Project",
      role: "extra",
      cell(row) {
        const project = projectOf(row);
        if (!project) return null;
        if (placeOf(rows[rows.indexOf(row) - 1]) === placeOf(row))
          return (
            <span className="ditto">
              <span className="unseen">{project}</span>
            </span>
          );
        return (
          <Link className="project" href={`/containers?${new URLSearchParams({ project })}`}>
            <Layers />
            {project}
          </Link>
        );
      },
    }
  );
}

export function Containers(): ReactNode {
  const view = useView();
  const can = useCan();
  const filters = where({
    "status.update.state": view.get("update"),
    "status.policy.mode": view.get("mode"),
    "status.policy.name": view.get("policy"),
    [view.get("state") === "unhealthy" ? "status.health" : "status.state"]: view.get("state"),
    "spec.host": view.get("host"),
    [projectField]: view.get("project"),
  });
  const question = {
    where: filters,
    search: view.get("q"),
    searchIn: ["spec.name", "spec.host", "status.image", projectField],
    sort: ["spec.host", projectField],
  };
  const list = useList(Container, { ...question, ...view.paging });
  const { items = [], total = 0 } = list.data ?? {};
  const { picked, isAll, pickOnly, pickAll } = useSelection(question, items);
  const onPage = items.filter(({ metadata }) => picked.some((each) => each.metadata.uid === metadata.uid));
  const pick: Column<Container> | false = (can("containers.update") ||
    can("containers.manage") ||
    can("containers.rollback")) && {
    name: "Select",
    role: "pick",
    head: (
      <input
        type="checkbox"
        aria-label="Select all on this page"
        checked={onPage.length === items.length}
        onChange={({ target }) => pickOnly(target.checked ? items : [])}
      />
    ),
    cell: (row) => (
      <input
        type="checkbox"
        aria-label={`Select ${row.spec.name} on ${row.spec.host}`}
        checked={onPage.includes(row)}
        onChange={({ target }) => pickOnly(target.checked ? [...onPage, row] : onPage.filter((other) => other !== row))}
      />
    ),
  };
  const { update, restart, policy, ...rarer } = containerActs(picked, can);
  const narrowed = filters.length > 0 || view.get("q");
  const none = (
    <Empty
      icon={Boxes}
      title="No containers yet"
      action={
        <Link className="button" href="/cluster">
          Go to the cluster
        </Link>
      }
    >
      They appear here as soon as a host reports them.
    </Empty>
  );

  return (
    <Page
      title="Containers"
      about={
        list.data
          ? `${count(list.data.total, "container")}${narrowed ? " found" : ", by host and Compose project"}`
          : "…"
      }
      actions={<Actions acts={[scanAct(can)]} />}
    >
      {/* Shown below the table, and put before it so that a keyboard need not pass every row. */}
      {picked.length > 0 && (
        <section className="bulk row" aria-label="Selection">
          <strong>{isAll ? `All ${picked.length}` : picked.length} selected</strong>
          {!isAll && total > picked.length && total <= mostPicked && (
            <button type="button" className="button quiet accent" onClick={pickAll}>
              Select all {total}
              {narrowed && " that match"}
            </button>
          )}
          {total > mostPicked && onPage.length === items.length && (
            <small className="muted">Narrow the list to {mostPicked} to select it all</small>
          )}
          <Actions
            of="the selection"
            acts={[update, restart, policy, { label: "Clear", look: "quiet", run: () => pickOnly([]) }]}
            more={Object.values(rarer)}
          />
        </section>
      )}
      <Card flush>
        <div className="toolbar">
          <SearchBox view={view} label="Search by name, image, host or project" />
          {["host", "project", "policy"].map((name) => (
            <FilterChip key={name} view={view} name={name} />
          ))}
          <FilterBox
            view={view}
            name="state"
            any="Any state"
            values={["running", "unhealthy", "restarting", "paused", "exited", "created"]}
          />
          <FilterBox view={view} name="mode" any="Any policy" values={["auto", "manual", "pinned"]} />
          <FilterBox
            view={view}
            name="update"
            any="Any update"
            values={["Available", "UpToDate", "Unknown", "NotApplicable"]}
          />
        </div>
        <ObjectTable
          from={list}
          view={view}
          columns={[pick, projectColumn(items), ...containerColumns(can)]}
          group={{ key: (each) => each.spec.host, heading }}
          empty={narrowed ? noMatches : none}
        />
      </Card>
    </Page>
  );
}
