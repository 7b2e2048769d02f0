import { Download, ScrollText } from "lucide-react";
import type { ReactNode } from "react";
import { type AuditEntry, auditOutcomes } from "../../api/index.js";
import { basePath } from "../data/http.js";
import { useView } from "../data/places.js";
import { useAudit } from "../data/queries.js";
import { Action } from "../ui/actions.js";
import { Card, Empty, Loaded, Page } from "../ui/layout.js";
import { type Column, FilterBox, noMatches, SearchBox, Table, Titled } from "../ui/table.js";
import { Dot, Time } from "../ui/text.js";

function noteOf(detail: string | undefined, changes: string[]): ReactNode {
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
      <Titled
        note={noteOf(
          detail,
          changes.filter((change) => change !== `${action} ${target}`),
        )}
      >
        {action} <span className="muted">{target}</span>
      </Titled>
    ),
  },
  { name: "User", cell: ({ user }) => <span className="unbroken">{user}</span> },
  { name: "Address", role: "extra", cell: ({ address }) => <span className="muted">{address}</span> },
  { name: "Outcome", cell: ({ outcome }) => <Dot value={outcome} /> },
  {
    name: "When",
    cell: ({ time }) => (
      <span className="muted">
        <Time value={time} />
      </span>
    ),
  },
];

const spans = { "1h": "Last hour", "24h": "Last day", "7d": "Last week", "30d": "Last 30 days" };

export function Audit(): ReactNode {
  const view = useView();
  const filters = new URLSearchParams(
    ["q", "outcome", "since"].flatMap((name) => (view.get(name) ? [[name, view.get(name)]] : [])),
  );
  // The id of an entry stands in for a page number, so a change of filter clears it as it does any page.
  const before = view.get("page");
  const log = useAudit({ ...Object.fromEntries(filters), before });
  const empty = filters.size > 0 || before ? noMatches : <Empty icon={ScrollText} title="Nothing is recorded yet" />;
  const download = (
    <a className="button" href={`${basePath}/api/audit/export?${filters}`} download>
      <Download />
      Export CSV
    </a>
  );
  return (
    <Page title="Audit log" about="Who did what, and from where" actions={!log.error && download}>
      <Card flush>
        <div className="toolbar">
          <SearchBox view={view} label="Search by user, action, object or address" />
          <FilterBox view={view} name="outcome" any="Any outcome" values={auditOutcomes} />
          <FilterBox view={view} name="since" any="Any time" values={spans} />
        </div>
        <Loaded from={log}>
          {({ items, next }) => (
            <>
              {items.length > 0 ? <Table columns={columns} rows={items} keyOf={({ id }) => id} /> : empty}
              {(before || next) && (
                <nav className="pager" aria-label="Pages">
                  <span />
                  {before && <Action label="Newest" run={() => view.set({ page: "" })} />}
                  {next && <Action label="Older" run={() => view.set({ page: next })} />}
                </nav>
              )}
            </>
          )}
        </Loaded>
      </Card>
    </Page>
  );
}
