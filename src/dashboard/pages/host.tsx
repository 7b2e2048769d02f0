import { Boxes, Pencil } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useLocation } from "wouter";
import { Certificate, Container, findCondition, Host } from "../../api/index.js";
import { newestFirst, useList, useObject, where } from "../data/queries.js";
import { useViewState } from "../data/routes.js";
import { useCan } from "../data/session.js";
import { ActionBar } from "../ui/actions.js";
import { Card, DescriptionList, DetailPage, EmptyState, Notice, Page } from "../ui/layout.js";
import { ObjectTable } from "../ui/table.js";
import { Badge, Labels, Time } from "../ui/text.js";
import { connectionState, HostBadges, hostActions, LastSeen } from "./cluster.js";
import { containerColumns } from "./containers.js";
import { enrollAction } from "./enroll.js";
import { Events } from "./events.js";
import { GitNotice } from "./git-source.js";
import { Snapshots } from "./snapshots.js";

const back: [string, string] = ["Cluster", "/cluster"];

export function HostPage({ name }: { name: string }): ReactNode {
  const can = useCan();
  const view = useViewState();
  const [, navigate] = useLocation();
  const containers = useList(Container, { where: where({ "spec.host": name }), ...view.paging });
  const certificates = useList(Certificate, {
    where: where({ "spec.host": name, "status.phase": "Issued" }),
    sort: newestFirst,
    limit: 1,
  });
  const expiry = certificates.data?.items[0]?.status.notAfter;
  return (
    <DetailPage from={useObject(Host, name)} name={name} back={back}>
      {(host) => {
        const { metadata, spec, status } = host;
        const { pause, resume, decommission, remove } = hostActions(host, can, () => navigate("/cluster"));
        const edit = can("settings.modify", host) && {
          label: "Edit labels",
          icon: Pencil,
          run: () => navigate(`/objects/hosts/${name}`),
        };
        const [ready, connection, { lastDisconnect }] = [
          findCondition(status.conditions, "Ready"),
          connectionState(host),
          status,
        ];
        const enroll = connection !== "Connected" && spec.state !== "Decommissioned" && enrollAction(can, name);
        return (
          <Page
            title={status.displayName ?? name}
            back={back}
            badge={
              <span className="row">
                <Badge value={connection} />
                <HostBadges {...host} />
              </span>
            }
            actions={
              <ActionBar
                actions={[pause, resume]}
                more={[edit, enroll && { ...enroll, label: "Enroll again" }, decommission, remove]}
              />
            }
          >
            <GitNotice object={host} />
            {ready && ready.status !== "True" && <Notice tone="warn">{ready.message}</Notice>}
            {status.warnings?.map(({ message }) => (
              <Notice key={message} tone="warn">
                {message}
              </Notice>
            ))}

            <Card
              title="Containers"
              flush
              actions={can("history.view") && <Link href={`/history?host=${name}`}>History</Link>}
            >
              <ObjectTable
                from={containers}
                view={view}
                columns={containerColumns(can)}
                empty={<EmptyState icon={Boxes} title="It has reported no containers" />}
              />
            </Card>
            {connection === "Connected" && status.features?.includes("snapshots") && can("containers.exec", host) && (
              <Snapshots host={name} />
            )}
            <div className="columns even">
              <Card title="Details">
                <DescriptionList
                  items={{
                    Name: status.displayName && <code>{name}</code>,
                    Address: status.address,
                    Agent: status.agentVersion,
                    "Last seen": <LastSeen {...host} />,
                    "Last disconnect": lastDisconnect && (
                      <>
                        <Time value={lastDisconnect.time} /> ({lastDisconnect.category}). {lastDisconnect.message}
                      </>
                    ),
                    Enrolled: status.enrolledAt && <Time value={status.enrolledAt} />,
                    Certificate: expiry && (
                      <>
                        expires <Time value={expiry} />
                      </>
                    ),
                    Labels: metadata.labels && <Labels labels={metadata.labels} />,
                    "Host ID": status.hostID && <code>{status.hostID}</code>,
                  }}
                />
              </Card>
              <Events object={host} />
            </div>
          </Page>
        );
      }}
    </DetailPage>
  );
}
