import { lazy, type ReactNode, Suspense } from "react";
import { Link } from "wouter";
import { Container, ContainerUpdate, Host, isTrue, Rollout, UpdatePolicy } from "../../api/index.js";
import { pathTo, useView } from "../data/places.js";
import { newestFirst, useList, useObject, where } from "../data/queries.js";
import { useCan } from "../data/session.js";
import { Actions } from "../ui/actions.js";
import { Card, Detail, Facts, Loading, Notice, Page, Tabs } from "../ui/layout.js";
import { Badge, Dot, Labels, Time } from "../ui/text.js";
import { inWords, shortDigest, shortImage, withoutCommand } from "../ui/words.js";
import { containerActs } from "./container-acts.js";
import { projectOf, stateOf, UpdateState } from "./containers.js";
import { Events } from "./events.js";
import { Attempts } from "./history.js";

const Logs = lazy(() => import("../console/logs.js"));
const Terminal = lazy(() => import("../console/terminal.js"));

const meanings = {
  auto: "It updates by itself.",
  manual: "Each update waits for approval.",
  pinned: "It is neither checked nor updated.",
};
export const tracks = {
  digest: "New builds of the same tag",
  patch: "Patch releases",
  minor: "Minor and patch releases",
  major: "Every newer release",
};

function version(image: string | undefined, digest: string | undefined): ReactNode {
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

function Decision({ status: { policy, labels = {} } }: Container): ReactNode {
  if (!policy) return <p className="muted">Its policy is being worked out.</p>;
  const named = policy.name && <Link href={pathTo(UpdatePolicy, policy.name)}>{policy.name}</Link>;
  const steering = Object.entries(labels).filter(([key]) => /^(sentinel|com\.centurylinklabs\.watchtower)\./.test(key));
  const why = {
    Label: <>Its own labels, which beat every policy{named && <>. The rest comes from {named}</>}.</>,
    UpdatePolicy: <>The policy {named}, which has the highest priority of those that select it.</>,
    Settings: "The default in the settings, since no label or policy speaks for it.",
  };
  return (
    <Facts
      of={{
        Mode: (
          <>
            <strong>{inWords(policy.mode)}.</strong> {meanings[policy.mode]}
          </>
        ),
        "Decided by": <p>{why[policy.source]}</p>,
        Follows: policy.mode !== "pinned" && policy.track && tracks[policy.track],
        Schedule: policy.schedule,
        "Its labels": steering.length > 0 && <Labels labels={Object.fromEntries(steering)} />,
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
      {findings.map(([sound, ifSo, ifNot], at) => (
        <li key={ifSo}>
          <span className={`dot ${sound ? "good" : at < 2 ? "bad" : "warn"}`}>{sound ? ifSo : ifNot}</span>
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
          {update.message && update.reason !== "NewTag" && <p>{withoutCommand(update.message)}</p>}
          <Facts
            of={{
              Running: version(status.image, status.digest),
              Available: update.state === "Available" && version(update.image, update.digest),
              "First seen": update.firstSeen && <Time value={update.firstSeen} />,
              Rollout: update.rollout && <Link href={pathTo(Rollout, update.rollout)}>{update.rollout}</Link>,
              "Beyond its track": update.beyond,
              "Last good check": update.lastGoodCheck && <Time value={update.lastGoodCheck} />,
              Previous: version(status.previous?.image, status.previous?.digest),
            }}
          />
        </Card>
        <Card title="Policy">
          <Decision {...container} />
        </Card>
        <Events about={container} />
      </div>
      <div className="stack">
        <Card title="Details">
          <Facts
            of={{
              Host: <Link href={pathTo(Host, spec.host)}>{spec.host}</Link>,
              Project: projectOf(container),
              Health: status.health && <Dot value={status.health} />,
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

function Shown({ container, tab }: { container: Container; tab: string }): ReactNode {
  const can = useCan();
  const view = useView();
  const { metadata, spec, status } = container;
  const own = where({ "spec.host": spec.host, "spec.container": spec.name });
  const attempts = useList(ContainerUpdate, { where: own, sort: newestFirst, ...view.paging });
  const active = attempts.data?.items.find((attempt) => ["Pending", "Running"].includes(attempt.status.phase));
  const host = useObject(Host, spec.host).data;
  const { update, rollback, start, stop, restart, policy } = containerActs([container], can);
  const here = pathTo(Container, metadata.name);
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
  const offered = Object.entries(tabs).filter(([, content]) => content);
  const [shown, content] = offered.find(([name]) => name === tab) ?? ["", tabs[""]];
  const pathOf = (name: string): string => (name ? `${here}/${name}` : here);
  return (
    <Page
      title={spec.name}
      back={back}
      badge={<Badge value={stateOf(container)} />}
      about={`${shortImage(status.image)} on ${spec.host}`}
      actions={
        <Actions
          acts={active ? [] : [update && { ...update, look: "primary" }, rollback, start, restart]}
          more={[!active && stop, policy]}
        />
      }
    >
      {host && !isTrue(host.status.conditions, "Connected") && (
        <Notice tone="warn">Host {spec.host} is offline. This is what it last reported.</Notice>
      )}
      {active && (
        <Notice tone="busy">
          <Link href={pathTo(ContainerUpdate, active.metadata.name)}>Moving to {shortImage(active.spec.image)}</Link>.{" "}
          {active.status.message}
        </Notice>
      )}
      {[...(status.warnings ?? []), ...(status.notices ?? [])].map(({ reason, message }) => (
        <Notice key={reason + message} tone="warn">
          {message}
        </Notice>
      ))}
      <Tabs
        label="Container"
        current={pathOf(shown)}
        tabs={offered.map(([name]) => [inWords(name || "summary"), pathOf(name)])}
      />
      <Suspense fallback={<Loading />}>{content}</Suspense>
    </Page>
  );
}

const back: [string, string] = ["Containers", "/containers"];

export function ContainerPage({ name, tab = "" }: { name: string; tab?: string }): ReactNode {
  return (
    <Detail from={useObject(Container, name)} name={name} back={back}>
      {(container) => <Shown container={container} tab={tab} />}
    </Detail>
  );
}
