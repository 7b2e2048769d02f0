import { Rocket } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import { Rollout } from "../../api/index.js";
import { newestFirst, useList, where } from "../data/queries.js";
import { pathTo, useViewState } from "../data/routes.js";
import { shortImage } from "../ui/format.js";
import { Card, EmptyState, Meter, Page } from "../ui/layout.js";
import { type Column, FilterSelect, noMatches, ObjectTable, SearchBox, TitleWithNote } from "../ui/table.js";
import { Badge, Time } from "../ui/text.js";

export const activePhases = ["Waiting", "Progressing", "Paused", "RollingBack"];
const phases = ["AwaitingApproval", ...activePhases, "Halted", "RolledBack", "Succeeded", "Rejected", "Superseded"];

export function Progress({ status: { total = 0, updated = 0, failed = 0 } }: Rollout): ReactNode {
  return (
    <div className="progress">
      <Meter
        parts={[
          ["good", updated],
          ["bad", failed],
          ["idle", total - updated - failed],
        ]}
      />
      <small className="muted">
        {updated.toLocaleString("en")} of {total.toLocaleString("en")}
        {failed > 0 && `, ${failed} failed`}
      </small>
    </div>
  );
}

export function RolloutName({ metadata, spec }: Rollout): ReactNode {
  const policy = spec.policy ? `Policy ${spec.policy}` : "No policy";
  const members = spec.members?.map(({ image }) => shortImage(image)).join(", ");
  return (
    <TitleWithNote note={members ? `With ${members}. ${policy}` : policy}>
      <Link href={pathTo(Rollout, metadata.name)}>{shortImage(spec.image)}</Link>
    </TitleWithNote>
  );
}

const columns: Column<Rollout>[] = [
  { name: "Release", role: "main", cell: (rollout) => <RolloutName {...rollout} /> },
  { name: "Phase", cell: ({ status }) => <Badge value={status.phase} title={status.message} /> },
  { name: "Containers updated", cell: (rollout) => <Progress {...rollout} /> },
  {
    name: "Opened",
    role: "extra",
    cell: ({ metadata }) => (
      <span className="muted">
        <Time value={metadata.creationTimestamp} />
      </span>
    ),
  },
];

export function Rollouts(): ReactNode {
  const view = useViewState();
  const [phase, search] = [view.get("phase"), view.get("q")];
  const list = useList(Rollout, {
    where: where({ "status.phase": phase }),
    search,
    searchIn: ["spec.image", "spec.policy"],
    sort: newestFirst,
    ...view.paging,
  });
  const emptyState = (
    <EmptyState icon={Rocket} title="No rollouts yet">
      One opens when a registry has something newer for a container.
    </EmptyState>
  );
  return (
    <Page title="Rollouts" description="Each applies one release to one policy’s containers, a few hosts at a time">
      <Card flush>
        <div className="toolbar">
          <SearchBox view={view} label="Search by image or policy" />
          <FilterSelect view={view} name="phase" placeholder="Any phase" values={phases} />
        </div>
        <ObjectTable from={list} view={view} columns={columns} empty={phase || search ? noMatches : emptyState} />
      </Card>
    </Page>
  );
}
