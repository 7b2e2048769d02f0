import { CircleCheckBig } from "lucide-react";
import type { ReactNode } from "react";
import { Container, Rollout } from "../../api/index.js";
import { newestFirst, useList, where } from "../data/queries.js";
import { useViewState } from "../data/routes.js";
import { useCan } from "../data/session.js";
import { ActionBar } from "../ui/actions.js";
import { isNotableReason, pluralize, shortImage } from "../ui/format.js";
import { Card, EmptyState, Page } from "../ui/layout.js";
import { type Column, ObjectTable, TitleWithNote } from "../ui/table.js";
import { Badge, Time, VersionChange } from "../ui/text.js";
import { scanAction } from "./containers.js";
import { approvalReason, rolloutActions } from "./rollout-actions.js";
import { Progress, RolloutName } from "./rollouts.js";

const name: Column<Rollout> = { name: "Release", role: "main", cell: (rollout) => <RolloutName {...rollout} /> };

const decidedColumns: Column<Rollout>[] = [
  name,
  { name: "Phase", cell: ({ status }) => <Badge value={status.phase} title={status.message} /> },
  { name: "Containers updated", cell: (rollout) => <Progress {...rollout} /> },
  {
    name: "Decision",
    role: "extra",
    cell: ({ status: { decision } }) => (
      <span className="muted">
        {decision?.verdict} by {decision?.by}, <Time value={decision?.time} />
      </span>
    ),
  },
];

export function Approvals(): ReactNode {
  const view = useViewState();
  const can = useCan();
  const waiting = useList(Rollout, {
    where: where({ "status.phase": "AwaitingApproval" }),
    sort: newestFirst,
    ...view.paging,
  });
  const decided = useList(Rollout, {
    where: [{ field: "status.decision.time", notIn: [""] }],
    sort: ["-status.decision.time"],
    limit: 10,
  });
  const names = waiting.data?.items.map(({ metadata }) => metadata.name) ?? [];
  const examples = useList(
    Container,
    names.length > 0 && {
      newestBy: "status.update.rollout",
      where: [{ field: "status.update.rollout", notIn: [""] }],
      limit: 500,
    },
  );
  const findExample = ({ metadata }: Rollout): Container | undefined =>
    examples.data?.items.find(({ status }) => status.update.rollout === metadata.name);

  const columns: Column<Rollout>[] = [
    name,
    {
      name: "Version",
      cell: (rollout) => <VersionChange from={findExample(rollout)?.status ?? {}} to={rollout.spec} />,
    },
    {
      name: "For",
      cell(rollout) {
        const [{ total = 0 }, example] = [rollout.status, findExample(rollout)];
        const where = example && `${example.spec.name} on ${example.spec.host}`;
        const { reason, message } = example?.status.update ?? {};
        // The example may lack a warning that the rollout's other containers have.
        const warning = isNotableReason(reason) && reason !== "HeldBack" ? message : approvalReason(rollout);
        return (
          <TitleWithNote note={warning || (where && (total > 1 ? `such as ${where}` : where))}>
            {pluralize(total, "container")}
          </TitleWithNote>
        );
      },
    },
    {
      name: "Found",
      role: "extra",
      cell: ({ metadata }) => (
        <span className="muted">
          <Time value={metadata.creationTimestamp} />
        </span>
      ),
    },
    {
      name: "Actions",
      role: "actions",
      cell(rollout) {
        const { approve, reject, ignore } = rolloutActions(rollout, can);
        return <ActionBar target={shortImage(rollout.spec.image)} actions={[approve]} more={[reject, ignore]} />;
      },
    },
  ];
  return (
    <Page
      title="Approvals"
      description="Updates that are waiting for approval"
      actions={<ActionBar actions={[scanAction(can)]} />}
    >
      <Card flush>
        <ObjectTable
          from={waiting}
          view={view}
          columns={columns}
          empty={
            <EmptyState icon={CircleCheckBig} title="Nothing is waiting">
              Updates to containers in manual mode come here first.
            </EmptyState>
          }
        />
      </Card>
      {Boolean(decided.data?.total) && (
        <Card title="Recently decided" flush>
          <ObjectTable from={decided} columns={decidedColumns} empty={null} />
        </Card>
      )}
    </Page>
  );
}
