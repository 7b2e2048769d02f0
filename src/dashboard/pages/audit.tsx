import { Download, ScrollText } from "lucide-react";
import type { ReactNode } from "react";
import { type AuditEntry, auditOutcomes } from "../../api/index.js";
import { basePath } from "../data/http.js";
import { useAudit } from "../data/queries.js";
import { useViewState } from "../data/routes.js";
import { ActionButton } from "../ui/actions.js";
import { Card, EmptyState, Loaded, Page } from "../ui/layout.js";
import { type Column, FilterSelect, noMatches, SearchBox, Table, TitleWithNote } from "../ui/table.js";
import { StatusDot, Time } from "../ui/text.js";

function renderNote(detail: string | undefined, changes: string[]): ReactNode {
  const all = [detail ?? [], changes].flat().join("; ");
  return changes.length > 2 ? (
    <details>
      <summary>{changes.length} changes</summary>
      {all}
    </details>
  ) : (
    all
  );
}

const columns: Column<AuditEntry>[] = [
  {
    name: "Action",
    role: "main",
    cell: ({ action, target, detail, changes = [] }) => (
      <TitleWithNote
        note={renderNote(
          detail,
          changes.filter((change) => change !== `${action} ${target}`),
        )}
      >
        {action} <span className="muted">{target}</span>
      </TitleWithNote>
    ),
  },
  { name: "User", cell: ({ user }) => <span className="nowrap">{user}</span> },
  { name: "Address", role: "extra", cell: ({ address }) => <span className="muted">{address}</span> },
  { name: "Outcome", cell: ({ outcome }) => <StatusDot value={outcome} /> },
  {
    name: "When",
    cell: ({ time }) => (
      <span className="muted">
        <Time value={time} />
      </span>
    ),
  },
];

const timeRanges = { "1h": "Last hour", "24h": "Last day", "7d": "Last week", "30d": "Last 30 days" };

export function Audit(): ReactNode {
  const view = useViewState();
  const filters = new URLSearchParams(
    ["q", "outcome", "since"].flatMap((name) => (view.get(name) ? [[name, view.get(name)]] : [])),
  );
  // `page` holds an entry's id instead of a number, so that changing a filter resets it as usual.
  const before = view.get("page");
  const log = useAudit({ ...Object.fromEntries(filters), before });
  const empty =
    filters.size > 0 || before ? noMatches : <EmptyState icon={ScrollText} title="Nothing is recorded yet" />;
  const download = (
    <a className="button" href={`${basePath}/api/audit/export?${filters}`} download>
      <Download />
      Export CSV
    </a>
  );
  return (
    <Page title="Audit log" description="Who did what, and from where" actions={!log.error && download}>
      <Card flush>
        <div className="toolbar">
          <SearchBox view={view} label="Search by user, action, object or address" />
          <FilterSelect view={view} name="outcome" placeholder="Any outcome" values={auditOutcomes} />
          <FilterSelect view={view} name="since" placeholder="Any time" values={timeRanges} />
        </div>
        <Loaded from={log}>
          {({ items, next }) => (
            <>
              {items.length > 0 ? <Table columns={columns} rows={items} keyOf={({ id }) => id} /> : empty}
              {(before || next) && (
                <nav className="pager" aria-label="Pages">
                  <span />
                  {before && <ActionButton label="Newest" run={() => view.set({ page: "" })} />}
                  {next && <ActionButton label="Older" run={() => view.set({ page: next })} />}
                </nav>
              )}
            </>
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
