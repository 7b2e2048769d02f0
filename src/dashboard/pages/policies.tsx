import { Plus, SlidersHorizontal } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import { UpdatePolicy } from "../../api/index.js";
import { useList } from "../data/queries.js";
import { newObjectName, pathTo, useViewState } from "../data/routes.js";
import { useCan } from "../data/session.js";
import { humanize, pluralize } from "../ui/format.js";
import { Card, EmptyState, Page } from "../ui/layout.js";
import { type Column, noMatches, ObjectTable, SearchBox, TitleWithNote } from "../ui/table.js";
import { Badge } from "../ui/text.js";
import { gitOwner } from "./git-source.js";

function formatSelector(selector: UpdatePolicy["spec"]["containerSelector"], fallback: string): string {
  const { names = [], images = [], matchLabels = {}, matchExpressions = [] } = selector ?? {};
  const labels = Object.entries(matchLabels).map(([key, value]) => `${key}=${value}`);
  const expressions = matchExpressions.map(({ key, operator, values = [] }) =>
    [key, humanize(operator).toLowerCase(), ...values].join(" "),
  );
  return [...names, ...images, ...labels, ...expressions].join(", ") || fallback;
}

const columns: Column<UpdatePolicy>[] = [
  {
    name: "Policy",
    role: "main",
    cell: (policy) => (
      <TitleWithNote
        note={`${formatSelector(policy.spec.containerSelector, "Every container")} on ${formatSelector(policy.spec.hostSelector, "every host")}`}
      >
        <Link href={pathTo(UpdatePolicy, policy.metadata.name)}>{policy.metadata.name}</Link>{" "}
        {gitOwner(policy) && <Badge value="Git" />}{" "}
        {policy.status.writeBack?.state === "Failed" && (
          <Badge value="Write-back failed" tone="warn" title={policy.status.writeBack.message} />
        )}
      </TitleWithNote>
    ),
  },
  { name: "Mode", cell: ({ spec }) => <Badge value={spec.mode} tone={spec.mode === "auto" ? "good" : "idle"} /> },
  {
    name: "Follows",
    role: "extra",
    cell: ({ spec }) => (spec.mode === "pinned" ? "" : spec.tag ? `Tag ${spec.tag}` : humanize(spec.track ?? "patch")),
  },
  { name: "Priority", role: "extra", cell: ({ spec }) => spec.priority },
  {
    name: "Governs",
    cell: ({ metadata, status }) => (
      <Link href={`/containers?policy=${metadata.name}`}>{pluralize(status.containers ?? 0, "container")}</Link>
    ),
  },
  {
    name: "Updates",
    cell: ({ status }) =>
      Boolean(status.updatesAvailable) && <Badge value={`${status.updatesAvailable} available`} tone="busy" />,
  },
];

export function Policies(): ReactNode {
  const view = useViewState();
  const can = useCan();
  const list = useList(UpdatePolicy, { search: view.get("q"), ...view.paging });
  const add = can(UpdatePolicy.writePermission) && (
    <Link className="button primary" href={pathTo(UpdatePolicy, newObjectName)}>
      <Plus />
      New policy
    </Link>
  );
  const emptyState = (
    <EmptyState icon={SlidersHorizontal} title="No policies yet">
      Without one, a container follows its labels and then the default in the settings.
    </EmptyState>
  );
  return (
    <Page title="Policies" description="Which containers update by themselves, how far, and when" actions={add}>
      <Card flush>
        <div className="toolbar">
          <SearchBox view={view} label="Search by name" />
        </div>
        <ObjectTable from={list} view={view} columns={columns} empty={view.get("q") ? noMatches : emptyState} />
      </Card>
    </Page>
  );
}
