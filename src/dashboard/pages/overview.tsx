import { Boxes, History, Rocket, Server } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import { Container, ContainerUpdate, Host, Rollout, resultOfUpdate } from "../../api/index.js";
import { newestFirst, useList, where } from "../data/queries.js";
import { pathTo } from "../data/routes.js";
import { useCan } from "../data/session.js";
import { ActionBar } from "../ui/actions.js";
import type { Tone } from "../ui/format.js";
import { Card, EmptyState, Loaded, Meter, Page } from "../ui/layout.js";
import { TitleWithNote } from "../ui/table.js";
import { Badge, Time } from "../ui/text.js";
import { Alerts, useAlerts } from "./alerts.js";
import { connectionField } from "./cluster.js";
import { scanAction } from "./containers.js";
import { enrollAction } from "./enroll.js";
import { AttemptVersions } from "./history.js";
import { activePhases, Progress, RolloutName } from "./rollouts.js";

interface TileProps {
  label: string;
  href: string;
  value: number;
  /** Whatever the parts leave of this is drawn in grey. */
  total: number;
  parts: [Tone, number | undefined, string][];
}

function Tile({ label, href, value, total, parts }: TileProps): ReactNode {
  const amounts = parts.map(([tone, amount = 0]): [Tone, number] => [tone, amount]);
  const captions = parts.flatMap(([, amount, word]) => (amount ? `${amount.toLocaleString("en")} ${word}` : []));
  return (
    <Link className="card tile" href={href}>
      <span className="muted">{label}</span>
      <strong>{value.toLocaleString("en")}</strong>
      <Meter parts={[...amounts, ["idle", amounts.reduce((left, [, amount]) => left - amount, total)]]} />
      <small className="muted">{captions.join(", ") || "None"}</small>
    </Link>
  );
}

const fields = { state: "status.state", update: "status.update.state", mode: "status.policy.mode" };

function Tiles({
  hosts,
  containers,
}: Record<"hosts" | "containers", { total: number; counts: Record<string, Record<string, number>> }>): ReactNode {
  const { total, counts } = containers;
  const [connection, state, update, mode] = [
    hosts.counts[connectionField],
    counts[fields.state],
    counts[fields.update],
    counts[fields.mode],
  ];
  return (
    <div className="tiles">
      <Tile
        label="Hosts"
        href="/cluster"
        value={hosts.total}
        total={hosts.total}
        parts={[
          ["good", connection?.Connected, "connected"],
          ["bad", connection?.Disconnected, "offline"],
        ]}
      />
      <Tile
        label="Containers"
        href="/containers"
        value={total}
        total={total}
        parts={[
          ["good", state?.running, "running"],
          ["warn", state?.restarting, "restarting"],
        ]}
      />
      <Tile
        label="Updates available"
        href="/containers?update=Available"
        value={update?.Available ?? 0}
        total={total}
        parts={[
          ["busy", update?.Available, "behind"],
          ["good", update?.UpToDate, "current"],
          ["warn", update?.Unknown, "unknown"],
        ]}
      />
      <Tile
        label="On automatic"
        href="/containers?mode=auto"
        value={mode?.auto ?? 0}
        total={total}
        parts={[
          ["good", mode?.auto, "auto"],
          ["busy", mode?.manual, "manual"],
        ]}
      />
    </div>
  );
}

function RecentActivity(): ReactNode {
  const can = useCan();
  const inPhases = (phases: string[]) => ({ where: where({ "status.phase": phases }), sort: newestFirst, limit: 5 });
  const open = useList(Rollout, inPhases([...activePhases, "Halted"]));
  const finished = useList(Rollout, inPhases(["Succeeded", "RolledBack"]));
  const rollouts = { ...open, data: open.data && finished.data && [...open.data.items, ...finished.data.items] };
  const attempts = useList(ContainerUpdate, { sort: newestFirst, limit: 5 });
  return (
    <div className="columns even">
      <Card title="Rollouts" flush actions={<Link href="/rollouts">All rollouts</Link>}>
        <Loaded from={rollouts}>
          {(items) =>
            items.length === 0 ? (
              <EmptyState icon={Rocket} title="No rollout has started" />
            ) : (
              <ul className="list">
                {items.slice(0, 5).map((rollout) => (
                  <li key={rollout.metadata.uid + rollout.status.phase}>
                    <RolloutName {...rollout} />
                    <Badge value={rollout.status.phase} />
                    <Progress {...rollout} />
                  </li>
                ))}
              </ul>
            )
          }
        </Loaded>
      </Card>
      {can("history.view") && (
        <Card title="Latest updates" flush actions={<Link href="/history">All history</Link>}>
          <Loaded from={attempts}>
            {({ items }) =>
              items.length === 0 ? (
                <EmptyState icon={History} title="No updates yet" />
              ) : (
                <ul className="list">
                  {items.map((attempt) => (
                    <li key={attempt.metadata.uid}>
                      <TitleWithNote
                        note={
                          <>
                            {attempt.spec.host}, <Time value={attempt.metadata.creationTimestamp} />
                          </>
                        }
                      >
                        <Link className="stretched-link" href={pathTo(ContainerUpdate, attempt.metadata.name)}>
                          {attempt.spec.container}
                        </Link>
                      </TitleWithNote>
                      <AttemptVersions {...attempt} />
                      <Badge value={resultOfUpdate(attempt)} />
                    </li>
                  ))}
                </ul>
              )
            }
          </Loaded>
        </Card>
      )}
    </div>
  );
}

export function Overview(): ReactNode {
  const can = useCan();
  const alerts = useAlerts();
  const hosts = useList(Host, { limit: 0, countBy: [connectionField] });
  const containers = useList(Container, { limit: 0, countBy: Object.values(fields) });
  const fleet = hosts.data && containers.data && { hosts: hosts.data, containers: containers.data };
  return (
    <Page title="Overview" actions={<ActionBar actions={[Boolean(containers.data?.total) && scanAction(can)]} />}>
      <Loaded from={{ data: fleet, error: hosts.error }}>
        {(totals) =>
          totals.hosts.total === 0 ? (
            <Card flush>
              <EmptyState
                icon={Server}
                title="Add your first host"
                action={<ActionBar actions={[enrollAction(can)]} />}
              >
                Sentinel updates the containers on every host that runs its agent.{" "}
                {can("settings.modify") ? "A token gives you one line to paste there." : "Ask an admin to enroll one."}
              </EmptyState>
            </Card>
          ) : (
            <>
              <Alerts items={alerts} />
              <Tiles {...totals} />
              {totals.containers.total > 0 ? (
                <RecentActivity />
              ) : (
                <Card flush>
                  <EmptyState icon={Boxes} title="Start a container">
                    It appears here as soon as it runs on one of your hosts.
                  </EmptyState>
                </Card>
              )}
            </>
          )
        }
      </Loaded>
    </Page>
  );
}
