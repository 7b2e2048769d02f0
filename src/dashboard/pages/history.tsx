import { Download, History } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import {
  ContainerUpdate,
  formatCsvLine,
  formatDuration,
  Host,
  type Move,
  movesOf,
  type Page as PageOf,
  Rollout,
  resultOfUpdate,
} from "../../api/index.js";
import { fetchAll, type ListQuery, type Loadable, newestFirst, useList, useObject, where } from "../data/queries.js";
import { pathTo, useViewState, type ViewState } from "../data/routes.js";
import { ActionButton } from "../ui/actions.js";
import { humanize, shortDigest, toneOf } from "../ui/format.js";
import { Card, DescriptionList, DetailPage, EmptyState, Loaded, Notice, Page } from "../ui/layout.js";
import {
  type Column,
  FilterChip,
  FilterSelect,
  noMatches,
  ObjectTable,
  SearchBox,
  TitleWithNote,
} from "../ui/table.js";
import { Badge, Output, Time, VersionChange } from "../ui/text.js";

export function AttemptVersions({ spec }: ContainerUpdate): ReactNode {
  return <VersionChange from={{ image: spec.fromImage }} to={spec} />;
}

export function Members({ members }: { members: Move[] }): ReactNode {
  return members.map(({ container, image, fromImage, digest }) => (
    <div key={container}>
      {container} <VersionChange from={{ image: fromImage }} to={{ image, digest }} />
    </div>
  ));
}

const columns: Column<ContainerUpdate>[] = [
  {
    name: "Container",
    role: "main",
    cell: ({ metadata, spec }) => (
      <TitleWithNote
        note={
          spec.members ? `${spec.host}, with ${spec.members.map(({ container }) => container).join(", ")}` : spec.host
        }
      >
        <Link href={pathTo(ContainerUpdate, metadata.name)}>{spec.container}</Link>
      </TitleWithNote>
    ),
  },
  { name: "Result", cell: (attempt) => <Badge value={resultOfUpdate(attempt)} title={attempt.status.message} /> },
  { name: "Version", cell: (attempt) => <AttemptVersions {...attempt} /> },
  {
    name: "Action",
    role: "extra",
    cell: ({ spec }) => (
      <>
        {spec.action}
        {spec.requestedBy && <span className="muted"> by {spec.requestedBy}</span>}
      </>
    ),
  },
  {
    name: "When",
    cell: ({ metadata }) => (
      <span className="muted">
        <Time value={metadata.creationTimestamp} />
      </span>
    ),
  },
];

const emptyState = (
  <EmptyState icon={History} title="No updates yet">
    Every update and rollback is recorded here, with its result.
  </EmptyState>
);

export function Attempts({
  from,
  view,
  empty = emptyState,
}: {
  from: Loadable<PageOf<ContainerUpdate>>;
  view?: ViewState;
  empty?: ReactNode;
}): ReactNode {
  return <ObjectTable from={from} view={view} columns={columns} empty={empty} />;
}

async function exportCsv(listQuery: ListQuery): Promise<void> {
  const rows = (await fetchAll(ContainerUpdate, listQuery)).flatMap(({ metadata, spec, status }) =>
    movesOf({ spec }).map((move) =>
      formatCsvLine([
        metadata.creationTimestamp,
        spec.host,
        move.container,
        spec.action,
        move.fromImage,
        move.image,
        move.digest,
        status.phase,
        status.reason,
        status.message,
        spec.requestedBy,
        spec.rollout,
        status.probation?.phase,
      ]),
    ),
  );
  const header = formatCsvLine(
    "time host container action from to digest result reason message requestedBy rollout probation".split(" "),
  );
  const href = URL.createObjectURL(new Blob([header, ...rows], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "history.csv" }).click();
  URL.revokeObjectURL(href);
}

export function HistoryPage(): ReactNode {
  const view = useViewState();
  const filters = where({
    "status.phase": view.get("result"),
    "spec.action": view.get("action"),
    "spec.host": view.get("host"),
  });
  const searchIn = ["spec.container", "spec.host", "spec.image", "spec.requestedBy", "spec.stack"];
  const listQuery = { where: filters, search: view.get("q"), searchIn, sort: newestFirst };
  const list = useList(ContainerUpdate, { ...listQuery, ...view.paging });
  return (
    <Page
      title="History"
      description="Every attempt to update or roll back a container"
      actions={<ActionButton label="Export CSV" icon={Download} run={() => exportCsv(listQuery)} />}
    >
      <Card flush>
        <div className="toolbar">
          <SearchBox view={view} label="Search by container, host, image or user" />
          <FilterChip view={view} name="host" />
          <FilterSelect view={view} name="action" placeholder="Any action" values={["Update", "Rollback", "Pull"]} />
          <FilterSelect
            view={view}
            name="result"
            placeholder="Any result"
            values={["Succeeded", "RolledBack", "Failed", "Skipped", "Running", "Pending"]}
          />
        </div>
        <Attempts from={list} view={view} empty={filters.length > 0 || view.get("q") ? noMatches : emptyState} />
      </Card>
    </Page>
  );
}

function Probation({
  phase,
  until,
  message,
  watchedBy,
}: NonNullable<ContainerUpdate["status"]["probation"]>): ReactNode {
  return (
    <>
      {phase === "Running" ? `Until ${new Date(until).toLocaleString()}` : humanize(phase)}
      {watchedBy === "Server" && ", watched by the server"}
      {phase === "Inconclusive" && `. ${message ?? ""}`}
    </>
  );
}

function Report(attempt: ContainerUpdate): ReactNode {
  const { spec, status } = attempt;
  const phase = resultOfUpdate(attempt);
  const { reason, message, startedAt, finishedAt, probation, logs, hooks = [], warnings = [] } = status;
  const renderVersion = (image?: string, digest?: string): ReactNode =>
    image && (
      <>
        {image} <code className="muted">{shortDigest(digest)}</code>
      </>
    );
  return (
    <>
      <Notice tone={toneOf(phase)}>
        <strong>
          {humanize(phase)}
          {reason && reason !== phase && `: ${humanize(reason).toLowerCase()}`}.
        </strong>{" "}
        {message}
      </Notice>
      {warnings.map((warning) => (
        <Notice key={warning.message} tone="warn">
          {warning.message}
        </Notice>
      ))}
      {logs && (
        <>
          <h2>Its last log lines</h2>
          <Output text={logs} label="Last log lines" />
        </>
      )}
      {hooks.map(({ phase: hook, container = "", exitCode, output, error }) => (
        <div className="stack" key={hook + container}>
          <h2>
            {humanize(hook)} hook{container && ` of ${container}`}, exit code {exitCode}
          </h2>
          {(output || error) && (
            <Output text={[output, error].filter(Boolean).join("\n")} label={`Output of the ${hook} hook`} />
          )}
        </div>
      ))}
      <DescriptionList
        items={{
          Container: (
            <Link href={`/containers?${new URLSearchParams({ host: spec.host, q: spec.container })}`}>
              {spec.container}
            </Link>
          ),
          Host: <Link href={pathTo(Host, spec.host)}>{spec.host}</Link>,
          From: renderVersion(spec.fromImage, spec.fromDigest),
          To: renderVersion(spec.image, spec.digest),
          Stack: spec.stack,
          "Moves with": spec.members && <Members members={spec.members} />,
          Started: startedAt && new Date(startedAt).toLocaleString(),
          Took: startedAt && finishedAt && formatDuration(Date.parse(finishedAt) - Date.parse(startedAt)),
          Probation: probation && <Probation {...probation} />,
          "Requested by": spec.requestedBy,
          Cause: spec.cause,
          Rollout: spec.rollout && <Link href={pathTo(Rollout, spec.rollout)}>{spec.rollout}</Link>,
        }}
      />
    </>
  );
}

export function AttemptReport({ name }: { name: string }): ReactNode {
  return <Loaded from={useObject(ContainerUpdate, name)}>{(attempt) => <Report {...attempt} />}</Loaded>;
}

export function AttemptPage({ name }: { name: string }): ReactNode {
  const back: [string, string] = ["History", "/history"];
  return (
    <DetailPage from={useObject(ContainerUpdate, name)} name={name} back={back}>
      {(attempt) => (
        <Page
          title={`${attempt.spec.action} of ${attempt.spec.container}`}
          description={`On ${attempt.spec.host}`}
          back={back}
        >
          <Card>
            <Report {...attempt} />
          </Card>
        </Page>
      )}
    </DetailPage>
  );
}
