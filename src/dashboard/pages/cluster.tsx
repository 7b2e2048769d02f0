import { Pause, Play, Server, ShieldOff, Trash2 } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import { EnrollmentToken, findCondition, Host, isTrue } from "../../api/index.js";
import { apiPath, send } from "../data/http.js";
import { newestFirst, useList, where } from "../data/queries.js";
import { pathTo, useViewState } from "../data/routes.js";
import { type Can, useCan } from "../data/session.js";
import { type Action, ActionBar, ActionButton } from "../ui/actions.js";
import { pluralize } from "../ui/format.js";
import { Card, EmptyState, Page } from "../ui/layout.js";
import { type Column, FilterSelect, noMatches, ObjectTable, SearchBox, TitleWithNote } from "../ui/table.js";
import { Badge, Labels, StatusDot, Time } from "../ui/text.js";
import { enrollAction } from "./enroll.js";

export const connectionField = "status.conditions.Connected.reason";
const disconnectLabels = { network: "Network", cert: "Certificate", server: "Server" };

export function connectionState({ spec, status }: Host): string {
  if (spec.state === "Decommissioned") return "Decommissioned";
  if (isTrue(status.conditions, "Connected")) return "Connected";
  return findCondition(status.conditions, "Connected")?.reason === "Disconnected" ? "Offline" : "NeverConnected";
}

export function LastSeen({ status: { conditions, lastDisconnect } }: Host): ReactNode {
  if (isTrue(conditions, "Connected")) return "now";
  return <Time value={lastDisconnect?.lastSeen ?? lastDisconnect?.time} fallback="never" />;
}

/** Badges for a disconnect's cause, a paused host, and a connected host that is not ready. */
export function HostBadges(host: Host): ReactNode {
  const { spec, status } = host;
  const ready = findCondition(status.conditions, "Ready");
  const connection = connectionState(host);
  return (
    <>
      {connection === "Offline" && status.lastDisconnect && (
        <Badge value={disconnectLabels[status.lastDisconnect.category]} title={status.lastDisconnect.message} />
      )}
      {spec.state === "Paused" && <Badge value="Paused" />}
      {spec.state === "Active" && connection === "Connected" && ready?.status === "False" && (
        <Badge value={ready.reason} tone="warn" title={ready.message} />
      )}
    </>
  );
}

export function hostActions(
  host: Host,
  can: Can,
  onRemoved?: () => void,
): Record<"pause" | "resume" | "decommission" | "remove", Action | false> {
  const [{ name }, { state }, allowed] = [host.metadata, host.spec, can("settings.modify", host)];
  const setState = (next: Host["spec"]["state"], done: string) => (): Promise<string> =>
    send("PATCH", apiPath(Host, name), { spec: { state: next } }).then(() => `${done} ${name}.`);
  async function remove(): Promise<string> {
    await send("DELETE", apiPath(Host, name));
    onRemoved?.();
    return `Removed ${name}.`;
  }
  const afterwards = "Its containers keep running, and it needs a new token to come back.";
  return {
    pause: allowed &&
      state === "Active" && { label: "Pause", icon: Pause, run: setState("Paused", "Paused updates on") },
    resume: allowed &&
      state !== "Active" && {
        label: state === "Paused" ? "Resume" : "Make active",
        icon: Play,
        run: setState("Active", "Resumed"),
      },
    decommission: allowed &&
      state !== "Decommissioned" && {
        label: "Decommission",
        icon: ShieldOff,
        confirmation: [
          `Decommission ${name}?`,
          `Its certificate is revoked permanently, and the host stays listed as decommissioned. ${afterwards}`,
        ],
        run: setState("Decommissioned", "Decommissioned"),
      },
    remove: allowed && {
      label: "Remove",
      icon: Trash2,
      confirmation: [`Remove ${name}?`, `The host is deleted, and its certificate is revoked. ${afterwards}`],
      run: remove,
    },
  };
}

function UnusedTokens(): ReactNode {
  const can = useCan();
  const tokens = useList(EnrollmentToken, { where: where({ "status.phase": "Issued" }), sort: newestFirst, limit: 20 });
  const columns: (Column<EnrollmentToken> | false)[] = [
    {
      name: "Token",
      role: "main",
      cell: ({ metadata, spec }) => (
        <TitleWithNote note={spec.hostName ? `For ${spec.hostName}` : "For any new host"}>
          {metadata.name}
        </TitleWithNote>
      ),
    },
    { name: "Expires", cell: ({ status }) => <Time value={status.expiresAt} /> },
    can("settings.modify") && {
      name: "Actions",
      role: "actions",
      cell: ({ metadata: { name } }) => (
        <ActionButton
          label="Cancel token"
          confirmation={[`Cancel ${name}?`, "No host can enroll with it any more."]}
          run={() => send("DELETE", apiPath(EnrollmentToken, name))}
        />
      ),
    },
  ];
  return (
    Boolean(tokens.data?.total) && (
      <Card title="Unused enrollment tokens" flush>
        <ObjectTable from={tokens} columns={columns} empty={null} />
      </Card>
    )
  );
}

export function Cluster(): ReactNode {
  const view = useViewState();
  const can = useCan();
  const filters = where({ [connectionField]: view.get("connection"), "spec.state": view.get("state") });
  const searchIn = ["metadata.name", "status.displayName", "metadata.labels", "status.address", "status.agentVersion"];
  const list = useList(Host, {
    where: filters,
    search: view.get("q"),
    searchIn,
    countBy: [connectionField],
    ...view.paging,
  });
  const columns: Column<Host>[] = [
    {
      name: "Host",
      role: "main",
      cell: ({ metadata, status }) => (
        <TitleWithNote note={status.address}>
          <Link href={pathTo(Host, metadata.name)}>{status.displayName ?? metadata.name}</Link>
        </TitleWithNote>
      ),
    },
    {
      name: "Connection",
      cell: (host) => (
        <span className="row">
          <StatusDot value={connectionState(host)} />
          <HostBadges {...host} />
        </span>
      ),
    },
    {
      name: "Containers",
      cell: ({ status: { containers } }) => containers && `${containers.running} of ${containers.total} running`,
    },
    { name: "Labels", role: "extra", cell: ({ metadata }) => <Labels labels={metadata.labels} /> },
    { name: "Agent", role: "extra", cell: ({ status }) => <span className="muted">{status.agentVersion}</span> },
    {
      name: "Last seen",
      role: "extra",
      cell: (host) => (
        <span className="muted">
          <LastSeen {...host} />
        </span>
      ),
    },
    {
      name: "Actions",
      role: "actions",
      cell: (host) => <ActionBar target={host.metadata.name} more={Object.values(hostActions(host, can))} />,
    },
  ];
  const emptyState = (
    <EmptyState icon={Server} title="No hosts yet">
      An enrollment token gives one line to paste on a Docker host. The host then appears here.
    </EmptyState>
  );
  const connected = list.data?.counts[connectionField]?.Connected ?? 0;
  return (
    <Page
      title="Cluster"
      description={
        list.data ? `${pluralize(list.data.total, "host")}, ${connected.toLocaleString("en")} connected` : "…"
      }
      actions={<ActionBar actions={[enrollAction(can)]} />}
    >
      <Card flush>
        <div className="toolbar">
          <SearchBox view={view} label="Search by name, label, address or version" />
          <FilterSelect
            view={view}
            name="connection"
            placeholder="Any connection"
            values={{ Connected: "Connected", Disconnected: "Offline", NeverConnected: "Never connected" }}
          />
          <FilterSelect
            view={view}
            name="state"
            placeholder="Any state"
            values={["Active", "Paused", "Decommissioned"]}
          />
        </div>
        <ObjectTable
          from={list}
          view={view}
          columns={columns}
          empty={filters.length > 0 || view.get("q") ? noMatches : emptyState}
        />
      </Card>
      <UnusedTokens />
    </Page>
  );
}
