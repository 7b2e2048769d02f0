/** The overview's list of what needs attention, most urgent first. */
import {
  ChevronRight,
  CircleCheckBig,
  CircleHelp,
  KeyRound,
  type LucideIcon,
  OctagonAlert,
  PlugZap,
  ServerOff,
} from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import {
  type ApiObject,
  Certificate,
  type Condition,
  Connector,
  Container,
  day,
  findCondition,
  GitRepository,
  Host,
  IdentityProvider,
  type Kind,
  Notifier,
  type Page,
  Registry,
  Rollout,
  timestamp,
} from "../../api/index.js";
import { type Loadable, newestFirst, useList, where } from "../data/queries.js";
import { pathTo } from "../data/routes.js";
import { commandsToButtons, pluralize, shortImage, type Tone } from "../ui/format.js";
import { Card, Loading } from "../ui/layout.js";
import { TitleWithNote } from "../ui/table.js";
import { Time } from "../ui/text.js";
import { connectionField } from "./cluster.js";
import { approvalReason } from "./rollout-actions.js";

interface Alert {
  tone: Tone;
  icon: LucideIcon;
  title: string;
  note: ReactNode;
  href: string;
}

/** Agents renew long before this, so a certificate this close to expiry means that its agent is broken or offline. */
const expiryThreshold = timestamp(Date.now() + 30 * day);
const limit = 3;

/** One alert for each object, or a single summary if there are more than `limit`. */
function toAlerts<T extends ApiObject>(
  { data }: Loadable<Page<T>>,
  style: Pick<Alert, "tone" | "icon">,
  each: (object: T) => Pick<Alert, "title" | "note" | "href">,
  all: (total: string) => Pick<Alert, "title" | "href">,
): Alert[] {
  const items = data?.items.map((object) => ({ ...style, ...each(object) })) ?? [];
  if (!data || data.total <= limit) return items;
  return [{ ...style, ...all(data.total.toLocaleString("en")), note: `Among them: ${items[0]?.title}` }];
}

function useNotReadyAlerts<T extends ApiObject & { status: { conditions: Condition[] } }>(
  kind: Kind<T>,
  noun: string,
  section: string,
): Alert[] {
  const failing = [
    ...where({ "status.conditions.Ready.status": "False" }),
    { field: "status.conditions.Ready.reason", notIn: ["Suspended", "Disabled"] },
  ];
  return toAlerts(
    useList(kind, { where: failing, limit }),
    { tone: "warn", icon: PlugZap },
    ({ metadata, status }) => ({
      title: `The ${noun} ${metadata.name} is not working`,
      note: findCondition(status.conditions, "Ready")?.message,
      href: pathTo(kind, metadata.name),
    }),
    (total) => ({ title: `${total} ${noun} links are not working`, href: `/settings/${section}` }),
  );
}

/** Undefined until the main queries have loaded. */
export function useAlerts(): Alert[] | undefined {
  const inPhase = (phase: string) => ({ where: where({ "status.phase": phase }), sort: newestFirst, limit });
  const halted = useList(Rollout, inPhase("Halted"));
  const waiting = useList(Rollout, inPhase("AwaitingApproval"));
  const down = ["Disconnected", "EngineUnreachable", "DuplicateIdentity"];
  const offline = useList(Host, {
    where: where({ "status.conditions.Ready.reason": down, "spec.state": "Active" }),
    countBy: [connectionField],
    limit,
  });
  const unchecked = useList(Container, {
    where: [...where({ "status.update.state": "Unknown" }), { field: "status.update.reason", notIn: ["Checking", ""] }],
    limit,
  });
  const expiring = useList(Certificate, {
    newestBy: "spec.host",
    where: [...where({ "status.phase": "Issued" }), { field: "status.notAfter", below: expiryThreshold }],
    limit,
  });
  const notReady = [
    useNotReadyAlerts(GitRepository, "Git repository", "git"),
    useNotReadyAlerts(Registry, "registry", "registries"),
    useNotReadyAlerts(Notifier, "notifier", "notifiers"),
    useNotReadyAlerts(Connector, "connector", "connectors"),
    useNotReadyAlerts(IdentityProvider, "identity provider", "sso"),
  ];
  if ([halted, waiting, offline, unchecked].some(({ data }) => !data)) return undefined;
  return [
    toAlerts(
      halted,
      { tone: "bad", icon: OctagonAlert },
      ({ metadata, spec, status }) => ({
        title: `The rollout of ${shortImage(spec.image)} has halted`,
        note: commandsToButtons(status.message),
        href: pathTo(Rollout, metadata.name),
      }),
      (total) => ({ title: `${total} rollouts have halted`, href: "/rollouts?phase=Halted" }),
    ),
    toAlerts(
      waiting,
      { tone: "busy", icon: CircleCheckBig },
      (rollout) => ({
        title: `${shortImage(rollout.spec.image)} is waiting for approval`,
        note: approvalReason(rollout) || `For ${pluralize(rollout.status.total ?? 0, "container")}`,
        href: "/approvals",
      }),
      (total) => ({ title: `${total} updates are waiting for approval`, href: "/approvals" }),
    ),
    toAlerts(
      offline,
      { tone: "bad", icon: ServerOff },
      ({ metadata, status }) => {
        const ready = findCondition(status.conditions, "Ready");
        return {
          title: `${metadata.name} is ${ready?.reason === "Disconnected" ? "offline" : "not ready"}`,
          note: ready?.message,
          href: pathTo(Host, metadata.name),
        };
      },
      (total) => ({
        title: `${total} hosts are offline or not ready`,
        href: offline.data?.counts[connectionField]?.Disconnected ? "/cluster?connection=Disconnected" : "/cluster",
      }),
    ),
    toAlerts(
      unchecked,
      { tone: "warn", icon: CircleHelp },
      ({ metadata, spec, status }) => ({
        title: `The check of ${spec.name} on ${spec.host} failed`,
        note: status.update.message,
        href: pathTo(Container, metadata.name),
      }),
      (total) => ({ title: `The checks of ${total} containers failed`, href: "/containers?update=Unknown" }),
    ),
    toAlerts(
      expiring,
      { tone: "warn", icon: KeyRound },
      ({ spec, status }) => ({
        title: `The certificate of ${spec.host} is expiring`,
        note: (
          <>
            It ends <Time value={status.notAfter} />, and its agent has not renewed it.
          </>
        ),
        href: pathTo(Host, spec.host),
      }),
      (total) => ({ title: `${total} certificates are expiring`, href: "/settings/objects?kind=certificates" }),
    ),
    ...notReady,
  ].flat();
}

const allClear: Alert = {
  tone: "good",
  icon: CircleCheckBig,
  title: "Nothing needs your attention",
  note: "No rollout has halted, no update is waiting, and no host or check has failed.",
  href: "",
};

export function Alerts({ items }: { items: Alert[] | undefined }): ReactNode {
  if (!items)
    return (
      <Card flush>
        <Loading />
      </Card>
    );
  return (
    <Card title={items.length > 0 ? "Needs attention" : undefined} flush>
      <ul className="list">
        {(items.length > 0 ? items : [allClear]).map(({ tone, icon: Icon, title, note, href }) => (
          <li key={title + href + note}>
            <span className={`status-icon ${tone}`}>
              <Icon />
            </span>
            <TitleWithNote note={note}>
              {href ? (
                <Link className="stretched-link" href={href}>
                  {title}
                </Link>
              ) : (
                title
              )}
            </TitleWithNote>
            {href && <ChevronRight />}
          </li>
        ))}
      </ul>
    </Card>
  );
}
