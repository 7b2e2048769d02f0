import { lazy, type ReactNode, Suspense } from "react";
import { Link } from "wouter";
import { Container, ContainerUpdate, Host, isTrue, moveOf, Rollout, UpdatePolicy } from "../../api/index.js";
import { newestFirst, useList, useObject, where } from "../data/queries.js";
import { pathTo, useViewState } from "../data/routes.js";
import { useCan } from "../data/session.js";
import { ActionBar } from "../ui/actions.js";
import { commandsToButtons, humanize, shortDigest, shortImage } from "../ui/format.js";
import { Card, DescriptionList, DetailPage, Loading, Notice, Page, Tabs } from "../ui/layout.js";
import { Badge, Labels, StatusDot, Time } from "../ui/text.js";
import { containerActions } from "./container-actions.js";
import { containerState, projectOf, UpdateState } from "./containers.js";
import { Events } from "./events.js";
import { Attempts, Members } from "./history.js";

const Logs = lazy(() => import("../console/logs.js"));
const Terminal = lazy(() => import("../console/terminal.js"));

const modeDescriptions = {
  auto: "It updates by itself.",
  manual: "Each update waits for approval.",
  pinned: "It is neither checked nor updated.",
};
const trackDescriptions = {
  digest: "New builds of the same tag",
  patch: "Patch releases",
  minor: "Minor and patch releases",
  major: "Every newer release",
};

function renderVersion(image: string | undefined, digest: string | undefined): ReactNode {
  return (
    image && (
      <>
        {image}
        {digest && (
          <>
            <br />
            <code className="muted" title={digest}>
              {shortDigest(digest)}
            </code>
          </>
        )}
      </>
    )
  );
}

function PolicyDetails({ status: { policy, labels = {} } }: Container): ReactNode {
  if (!policy) return <p className="muted">Its policy has not been resolved yet.</p>;
  const named = policy.name && <Link href={pathTo(UpdatePolicy, policy.name)}>{policy.name}</Link>;
  const policyLabels = Object.entries(labels).filter(([key]) =>
    /^(sentinel|com\.centurylinklabs\.watchtower)\./.test(key),
  );
  const why = {
    Label: <>Its own labels, which override every policy{named && <>. The rest comes from {named}</>}.</>,
    UpdatePolicy: <>The policy {named}, which has the highest priority of those that select it.</>,
    Settings: "The default in the settings, since no label or policy applies to it.",
  };
  return (
    <DescriptionList
      items={{
        Mode: (
          <>
            <strong>{humanize(policy.mode)}.</strong> {modeDescriptions[policy.mode]}
          </>
        ),
        "Decided by": <p>{why[policy.source]}</p>,
        Follows: policy.mode !== "pinned" && policy.track && trackDescriptions[policy.track],
        Schedule: policy.schedule,
        "Its labels": policyLabels.length > 0 && <Labels labels={Object.fromEntries(policyLabels)} />,
      }}
    />
  );
}

function Posture({ posture }: { posture: NonNullable<Container["status"]["posture"]> }): ReactNode {
  const added = posture.addedCapabilities;
  const findings: [sound: boolean, ifSo: string, ifNot: string][] = [
    [!posture.privileged, "Not privileged", "Privileged"],
    [!posture.dockerSocket, "No access to the Docker socket", "Has the Docker socket"],
    [!posture.root, "Does not run as root", "Runs as root"],
    [added.length === 0, "No added capabilities", `Has the capabilities ${added.join(", ")}`],
    [posture.noNewPrivileges, "Cannot gain privileges", "Can gain privileges"],
    [posture.readOnlyRoot, "Read-only root filesystem", "Writable root filesystem"],
  ];
  return (
    <ul className="findings">
      {findings.map(([safe, safeText, unsafeText], at) => (
        <li key={safeText}>
          <span className={`dot ${safe ? "good" : at < 2 ? "bad" : "warn"}`}>{safe ? safeText : unsafeText}</span>
        </li>
      ))}
    </ul>
  );
}

function Summary({ container }: { container: Container }): ReactNode {
  const { spec, status } = container;
  const { update, ports = [], urls = [] } = status;
  const published = new Set(
    ports.map(
      ({ hostPort, containerPort, protocol }) => `${hostPort ? `${hostPort} → ` : ""}${containerPort}/${protocol}`,
    ),
  );
  return (
    <div className="columns">
      <div className="stack">
        <Card title="Version" actions={<UpdateState container={container} />}>
          {update.message && update.reason !== "NewTag" && <p>{commandsToButtons(update.message)}</p>}
          <DescriptionList
            items={{
              Running: renderVersion(status.image, status.digest),
              Available: update.state === "Available" && renderVersion(update.image, update.digest),
              "Moves with": update.stack && (
                <Members members={update.stack.members.filter((member) => member.container !== spec.name)} />
              ),
              "Held by": update.stack?.pinned?.join(", "),
              "First seen": update.firstSeen && <Time value={update.firstSeen} />,
              Rollout: update.rollout && <Link href={pathTo(Rollout, update.rollout)}>{update.rollout}</Link>,
              "Beyond its track": update.beyond,
              "Last good check": update.lastGoodCheck && <Time value={update.lastGoodCheck} />,
              Previous: renderVersion(status.previous?.image, status.previous?.digest),
            }}
          />
        </Card>
        <Card title="Policy">
          <PolicyDetails {...container} />
        </Card>
        <Events object={container} />
      </div>
      <div className="stack">
        <Card title="Details">
          <DescriptionList
            items={{
              Host: <Link href={pathTo(Host, spec.host)}>{spec.host}</Link>,
              Project: projectOf(container),
              Health: status.health && <StatusDot value={status.health} />,
              Created: status.created && <Time value={status.created} />,
              Platform: status.platform,
              ID: status.id && <code>{status.id.slice(0, 12)}</code>,
              Ports: [...published].join(", "),
              Addresses:
                urls.length > 0 &&
                urls.map((url) => (
                  <div key={url}>
                    {/^https?:\/\//.test(url) ? (
                      <a href={url} target="_blank" rel="noreferrer">
                        {url}
                      </a>
                    ) : (
                      url
                    )}
                  </div>
                )),
              "Depends on": status.dependsOn?.join(", "),
            }}
          />
        </Card>
        {status.posture && (
          <Card title="Posture">
            <Posture posture={status.posture} />
          </Card>
        )}
        {status.labels && (
          <Card title="Labels">
            <Labels labels={status.labels} />
          </Card>
        )}
      </div>
    </div>
  );
}

function ContainerDetails({ container, tab }: { container: Container; tab: string }): ReactNode {
  const can = useCan();
  const view = useViewState();
  const { metadata, spec, status } = container;
  const asMember = { field: `spec.members[${spec.name}].container`, in: [spec.name] };
  const own = [...where({ "spec.host": spec.host }), { field: "spec.container", in: [spec.name], or: asMember }];
  const attempts = useList(ContainerUpdate, { where: own, sort: newestFirst, ...view.paging });
  const active = attempts.data?.items.find((attempt) => ["Pending", "Running"].includes(attempt.status.phase));
  const host = useObject(Host, spec.host).data;
  const { update, rollback, restoreData, start, stop, restart, policy } = containerActions([container], can);
  const basePath = pathTo(Container, metadata.name);
  const tabs = {
    "": <Summary container={container} />,
    history: can("history.view", container) && (
      <Card flush>
        <Attempts from={attempts} view={view} />
      </Card>
    ),
    logs: can("logs.view", container) && <Logs container={container} />,
    terminal: can("containers.exec", container) && <Terminal container={container} />,
  };
  const visibleTabs = Object.entries(tabs).filter(([, content]) => content);
  const [currentTab, content] = visibleTabs.find(([name]) => name === tab) ?? ["", tabs[""]];
  const tabPath = (name: string): string => (name ? `${basePath}/${name}` : basePath);
  return (
    <Page
      title={spec.name}
      back={back}
      badge={<Badge value={containerState(container)} />}
      description={`${shortImage(status.image)} on ${spec.host}`}
      actions={
        <ActionBar
          actions={active ? [] : [update && { ...update, variant: "primary" }, rollback, start, restart]}
          more={[!active && restoreData, !active && stop, policy]}
        />
      }
    >
      {host && !isTrue(host.status.conditions, "Connected") && (
        <Notice tone="warn">Host {spec.host} is offline. This is what it last reported.</Notice>
      )}
      {active && (
        <Notice tone="busy">
          <Link href={pathTo(ContainerUpdate, active.metadata.name)}>
            Updating to {shortImage(moveOf(active, spec.name).image)}
          </Link>
          . {active.status.message}
        </Notice>
      )}
      {[...(status.warnings ?? []), ...(status.notices ?? [])].map(({ reason, message }) => (
        <Notice key={reason + message} tone="warn">
          {message}
        </Notice>
      ))}
      <Tabs
        label="Container"
        current={tabPath(currentTab)}
        tabs={visibleTabs.map(([name]) => [humanize(name || "summary"), tabPath(name)])}
      />
      <Suspense fallback={<Loading />}>{content}</Suspense>
    </Page>
  );
}

const back: [string, string] = ["Containers", "/containers"];

export function ContainerPage({ name, tab = "" }: { name: string; tab?: string }): ReactNode {
  return (
    <DetailPage from={useObject(Container, name)} name={name} back={back}>
      {(container) => <ContainerDetails container={container} tab={tab} />}
    </DetailPage>
  );
}
