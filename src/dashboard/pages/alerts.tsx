/** What needs a person, the most urgent first. */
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
import { pathTo } from "../data/places.js";
import { type Loadable, newestFirst, useList, where } from "../data/queries.js";
import { Card, Loading } from "../ui/layout.js";
import { Titled } from "../ui/table.js";
import { Time } from "../ui/text.js";
import { count, shortImage, type Tone, withoutCommand } from "../ui/words.js";
import { connectionField } from "./cluster.js";

interface Item {
  tone: Tone;
  icon: LucideIcon;
  title: string;
  note: ReactNode;
  href: string;
}

/** Agents renew long before this, so one that gets so near has a fault or is away. */
const nearExpiry = timestamp(Date.now() + 30 * day);
const limit = 3;

/** One line for each of a few, and one line for them all if there are more. */
function itemsOf<T extends ApiObject>(
  { data }: Loadable<Page<T>>,
  look: Pick<Item, "tone" | "icon">,
  each: (object: T) => Pick<Item, "title" | "note" | "href">,
  all: (total: string) => Pick<Item, "title" | "href">,
): Item[] {
  const items = data?.items.map((object) => ({ ...look, ...each(object) })) ?? [];
  if (!data || data.total <= limit) return items;
  return [{ ...look, ...all(data.total.toLocaleString("en")), note: `Among them: ${items[0]?.title}` }];
}

function useBroken<T extends ApiObject & { status: { conditions: Condition[] } }>(
  kind: Kind<T>,
  what: string,
  section: string,
): Item[] {
  const failing = [
    ...where({ "status.conditions.Ready.status": "False" }),
    { field: "status.conditions.Ready.reason", notIn: ["Suspended", "Disabled"] },
  ];
  return itemsOf(
    useList(kind, { where: failing, limit }),
    { tone: "warn", icon: PlugZap },
    ({ metadata, status }) => ({
      title: `The ${what} ${metadata.name} is not working`,
      note: findCondition(status.conditions, "Ready")?.message,
      href: pathTo(kind, metadata.name),
    }),
    (total) => ({ title: `${total} ${what} links are not working`, href: `/settings/${section}` }),
  );
}

/** Undefined until the main answers are in. */
export function useAttention(): Item[] | undefined {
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
    where: [...where({ "status.phase": "Issued" }), { field: "status.notAfter", below: nearExpiry }],
    limit,
  });
  const broken = [
    useBroken(GitRepository, "Git repository", "git"),
    useBroken(Registry, "registry", "registries"),
    useBroken(Notifier, "notifier", "notifiers"),
    useBroken(Connector, "connector", "connectors"),
    useBroken(IdentityProvider, "identity provider", "sso"),
  ];
  if ([halted, waiting, offline, unchecked].some(({ data }) => !data)) return undefined;
  return [
    itemsOf(
      halted,
      { tone: "bad", icon: OctagonAlert },
      ({ metadata, spec, status }) => ({
        title: `The rollout of ${shortImage(spec.image)} has halted`,
        note: withoutCommand(status.message),
        href: pathTo(Rollout, metadata.name),
      }),
      (total) => ({ title: `${total} rollouts have halted`, href: "/rollouts?phase=Halted" }),
    ),
    itemsOf(
      waiting,
      { tone: "busy", icon: CircleCheckBig },
      ({ spec, status }) => ({
        title: `${shortImage(spec.image)} is waiting for approval`,
        note: `For ${count(status.total ?? 0, "container")}`,
        href: "/approvals",
      }),
      (total) => ({ title: `${total} updates are waiting for approval`, href: "/approvals" }),
    ),
    itemsOf(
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
    itemsOf(
      unchecked,
      { tone: "warn", icon: CircleHelp },
      ({ metadata, spec, status }) => ({
        title: `The check of ${spec.name} on ${spec.host} failed`,
        note: status.update.message,
        href: pathTo(Container, metadata.name),
      }),
      (total) => ({ title: `The checks of ${total} containers failed`, href: "/containers?update=Unknown" }),
    ),
    itemsOf(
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
    ...broken,
  ].flat();
}

const calm: Item = {
  tone: "good",
  icon: CircleCheckBig,
  title: "Nothing needs your attention",
  note: "No rollout has halted, no update is waiting, and no host or check has failed.",
  href: "",
};

export function Attention({ items }: { items: Item[] | undefined }): ReactNode {
  if (!items)
    return (
      <Card flush>
        <Loading />
      </Card>
    );
  return (
    <Card title={items.length > 0 ? "Needs attention" : undefined} flush>
      <ul className="list">
        {(items.length > 0 ? items : [calm]).map(({ tone, icon: Icon, title, note, href }) => (
          <li key={title + href + note}>
            <span className={`emblem ${tone}`}>
              <Icon />
            </span>
            <Titled note={note}>
              {href ? (
                <Link className="cover" href={href}>
                  {title}
                </Link>
              ) : (
                title
              )}
            </Titled>
            {href && <ChevronRight />}
          </li>
        ))}
      </ul>
    </Card>
  );
}
