import { Boxes, Layers, RefreshCw, Server } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import { Container, Host } from "../../api/index.js";
import { send } from "../data/http.js";
import { useList, where } from "../data/queries.js";
import { pathTo, useViewState } from "../data/routes.js";
import { type Can, useCan } from "../data/session.js";
import { type Action, ActionBar } from "../ui/actions.js";
import { humanize, isNotableReason, pluralize, shortImage } from "../ui/format.js";
import { Card, EmptyState, Page } from "../ui/layout.js";
import {
  type Column,
  FilterChip,
  FilterSelect,
  noMatches,
  ObjectTable,
  SearchBox,
  TitleWithNote,
} from "../ui/table.js";
import { Badge, StatusDot, VersionChange } from "../ui/text.js";
import { containerActions } from "./container-actions.js";
import { maxSelected, useSelection } from "./selection.js";

const projectLabel = "com.docker.compose.project";
const projectField = `status.labels[${projectLabel}]`;

export const projectOf = ({ status }: Container): string | undefined => status.labels?.[projectLabel];

export function containerState({ status }: Container): string {
  const showHealth = status.state === "running" && (status.health === "unhealthy" || status.health === "starting");
  return (showHealth ? status.health : status.state) ?? "Unknown";
}

export function UpdateState({ container: { status } }: { container: Container }): ReactNode {
  const { state, reason = state, message } = status.update;
  if (state === "Unknown")
    return <Badge value={reason} tone={reason === "Checking" ? "idle" : "warn"} title={message} />;
  if (state !== "Available")
    return (
      <span className="muted" title={message}>
        {reason === "Pinned" ? "Not checked" : humanize(state === "UpToDate" ? state : reason)}
      </span>
    );
  return (
    <span className="row">
      <Badge value={isNotableReason(reason) ? reason : state} title={message} />
      <VersionChange from={status} to={status.update} />
    </span>
  );
}

export function scanAction(can: Can): Action | false {
  const run = (): Promise<string> => send("POST", "/api/scan").then(() => "Checking the registries.");
  return can("containers.update") && { label: "Check for updates", icon: RefreshCw, run };
}

export function containerColumns(can: Can): Column<Container>[] {
  return [
    {
      name: "Container",
      role: "main",
      cell: ({ metadata, spec }) => (
        <TitleWithNote>
          <Link href={pathTo(Container, metadata.name)}>{spec.name}</Link>
        </TitleWithNote>
      ),
    },
    {
      name: "Image",
      role: "note",
      cell: ({ status }) => (
        <span className="muted wrap" title={status.image}>
          {shortImage(status.image)}
        </span>
      ),
    },
    { name: "State", cell: (container) => <StatusDot value={containerState(container)} /> },
    { name: "Policy", role: "extra", cell: ({ status }) => humanize(status.policy?.mode ?? "") },
    { name: "Update", cell: (container) => <UpdateState container={container} /> },
    {
      name: "Actions",
      role: "actions",
      cell: (container) => (
        <ActionBar target={container.spec.name} more={Object.values(containerActions([container], can))} />
      ),
    },
  ];
}

function hostHeading({ spec: { host } }: Container): ReactNode {
  return (
    <span className="row">
      <Server />
      <Link href={pathTo(Host, host)}>{host}</Link>
    </span>
  );
}

/** The rows of one project follow each other, and the first of them names it. */
function projectColumn(rows: Container[]): Column<Container> | false {
  const projectKey = (row: Container | undefined): string | undefined => row && `${row.spec.host}/${projectOf(row)}`;
  return (
    rows.some(projectOf) && {
      name: "Project",
      role: "extra",
      cell(row) {
        const project = projectOf(row);
        if (!project) return null;
        if (projectKey(rows[rows.indexOf(row) - 1]) === projectKey(row))
          return (
            <span className="same-as-above">
              <span className="visually-hidden">{project}</span>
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
  const view = useViewState();
  const can = useCan();
  const filters = where({
    "status.update.state": view.get("update"),
    "status.policy.mode": view.get("mode"),
    "status.policy.name": view.get("policy"),
    [view.get("state") === "unhealthy" ? "status.health" : "status.state"]: view.get("state"),
    "spec.host": view.get("host"),
    [projectField]: view.get("project"),
  });
  const listQuery = {
    where: filters,
    search: view.get("q"),
    searchIn: ["spec.name", "spec.host", "status.image", projectField],
    sort: ["spec.host", projectField],
  };
  const list = useList(Container, { ...listQuery, ...view.paging });
  const { items = [], total = 0 } = list.data ?? {};
  const { selected, isAll, selectOnly, selectAll } = useSelection(listQuery, items);
  const onPage = items.filter(({ metadata }) => selected.some((each) => each.metadata.uid === metadata.uid));
  const selectColumn: Column<Container> | false = (can("containers.update") ||
    can("containers.manage") ||
    can("containers.rollback")) && {
    name: "Select",
    role: "select",
    header: (
      <input
        type="checkbox"
        aria-label="Select all on this page"
        checked={onPage.length === items.length}
        onChange={({ target }) => selectOnly(target.checked ? items : [])}
      />
    ),
    cell: (row) => (
      <input
        type="checkbox"
        aria-label={`Select ${row.spec.name} on ${row.spec.host}`}
        checked={onPage.includes(row)}
        onChange={({ target }) =>
          selectOnly(target.checked ? [...onPage, row] : onPage.filter((other) => other !== row))
        }
      />
    ),
  };
  const { update, restart, policy, ...otherActions } = containerActions(selected, can);
  const filtered = filters.length > 0 || view.get("q");
  const emptyState = (
    <EmptyState
      icon={Boxes}
      title="No containers yet"
      action={
        <Link className="button" href="/cluster">
          Go to the cluster
        </Link>
      }
    >
      They appear here as soon as a host reports them.
    </EmptyState>
  );

  return (
    <Page
      title="Containers"
      description={
        list.data
          ? `${pluralize(list.data.total, "container")}${filtered ? " found" : ", by host and Compose project"}`
          : "…"
      }
      actions={<ActionBar actions={[scanAction(can)]} />}
    >
      {/* Shown below the table, and put before it so that a keyboard need not pass every row. */}
      {selected.length > 0 && (
        <section className="bulk row" aria-label="Selection">
          <strong>{isAll ? `All ${selected.length}` : selected.length} selected</strong>
          {!isAll && total > selected.length && total <= maxSelected && (
            <button type="button" className="button quiet accent" onClick={selectAll}>
              Select all {total}
              {filtered && " that match"}
            </button>
          )}
          {total > maxSelected && onPage.length === items.length && (
            <small className="muted">Narrow the list to {maxSelected} to select it all</small>
          )}
          <ActionBar
            target="the selection"
            actions={[update, restart, policy, { label: "Clear", variant: "quiet", run: () => selectOnly([]) }]}
            more={Object.values(otherActions)}
          />
        </section>
      )}
      <Card flush>
        <div className="toolbar">
          <SearchBox view={view} label="Search by name, image, host or project" />
          {["host", "project", "policy"].map((name) => (
            <FilterChip key={name} view={view} name={name} />
          ))}
          <FilterSelect
            view={view}
            name="state"
            placeholder="Any state"
            values={["running", "unhealthy", "restarting", "paused", "exited", "created"]}
          />
          <FilterSelect view={view} name="mode" placeholder="Any policy" values={["auto", "manual", "pinned"]} />
          <FilterSelect
            view={view}
            name="update"
            placeholder="Any update"
            values={["Available", "UpToDate", "Unknown", "NotApplicable"]}
          />
        </div>
        <ObjectTable
          from={list}
          view={view}
          columns={[selectColumn, projectColumn(items), ...containerColumns(can)]}
          group={{ key: (each) => each.spec.host, heading: hostHeading }}
          empty={filtered ? noMatches : emptyState}
        />
      </Card>
    </Page>
  );
}
