/** Turns the items of GET /api/plan into the tables that `sentinelctl plan` prints. */
import { formatDuration, isRecord } from "../../api/index.js";
import { optionalText } from "../response-fields.js";
import { columnGap, printTable, toCell } from "../terminal/table.js";
import type { Terminal } from "../terminal/terminal.js";
import { displayWidth, truncateMiddle } from "../terminal/width.js";

const maxLineWidth = 100;
/** What needs a person comes first, and what needs nothing last. An action that is not listed goes to the top. */
const actionOrder = ["AwaitApproval", "Hold", "Unknown", "Update", "Watch", "Wait", "None"];

type PlanItem = ReturnType<typeof parseItem>;
type Group = [PlanItem, ...PlanItem[]];

interface Column {
  name: string;
  cell(group: Group, now: number): string;
  /** Its share of a line that is too short for all columns. Without one, it keeps its width. */
  weight?: number;
  shorten?(text: string, width: number): string;
}

/** A field that the server left out is empty. */
function parseItem(item: unknown) {
  const text = (field: string): string => optionalText(item, field) ?? "";
  return {
    host: text("host"),
    container: text("container"),
    image: text("image"),
    target: text("target"),
    digest: text("digest"),
    action: text("action"),
    when: text("when"),
    mode: text("mode"),
    source: text("source"),
    policy: text("policy"),
    rollout: text("rollout"),
    why: text("why"),
    stack: text("stack"),
    members: isRecord(item) && Array.isArray(item.members) ? item.members.map(String) : [],
  };
}

function formatWhen(time: string, now: number): string {
  const remaining = Date.parse(time) - now;
  if (Number.isNaN(remaining)) return "";
  return remaining > 0 ? `in ${formatDuration(remaining)}` : "now";
}

/** The server's explanation, without the names and times that differ between containers with the same reason. */
function normalizeReason(item: PlanItem): string {
  const names = [item.host, item.container, `${item.host}.${item.container}`, item.policy, item.rollout];
  return item.why
    .replace(/\d{4}-\d\d-\d\dT[\d:.]+Z|(?<=ContainerUpdate )\S+/g, "*")
    .replace(/[\w-]+(?:\.[\w-]+)*/g, (word) => (names.includes(word) ? "*" : word));
}

/** Gives the members of a stack the item of its first one, so that they share a row. */
function mergeStacks(items: PlanItem[]): PlanItem[] {
  const byKey = new Map(items.map((item) => [`${item.host}/${item.container}`, item]));
  return items.map((item) =>
    item.members.length < 2
      ? item
      : { ...(byKey.get(`${item.host}/${item.members[0]}`) ?? item), container: `stack/${item.stack}` },
  );
}

function groupItems(items: PlanItem[]): Group[] {
  const groups = new Map<string, Group>();
  for (const item of items) {
    const key = JSON.stringify([item.image, item.target, item.digest, item.action, item.mode, normalizeReason(item)]);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  const rank = ([first]: Group): number => actionOrder.indexOf(first.action);
  return [...groups.values()].sort((a, b) => rank(a) - rank(b) || b.length - a.length);
}

/** The value that the whole group shares, or else how many different ones it has. */
function valueOrCount(group: Group, field: "host" | "container", plural: string): string {
  const { size } = new Set(group.map((item) => item[field]));
  return size === 1 ? group[0][field] : `${size} ${plural}`;
}

/** What changes: the tag alone within a repository, and the start of the digest where the tag stays too. */
function formatTarget([{ image, target, digest }]: Group): string {
  if (target === image && digest) return `@${digest.replace(/^.*:/, "").slice(0, 7)}`;
  const [, repository, tag] = /^([^@]+:)([^:/@]+)$/.exec(target) ?? [];
  return repository && tag && image.startsWith(repository) ? tag : target;
}

/** Drops the end of the digest first, then the registry and path, since the name and tag matter most. */
function shortenImage(reference: string, width: number): string {
  const parts = reference.replace(/(@sha256:[0-9a-f]{7})[0-9a-f]+$/, "$1").split("/");
  const candidates = parts.map((_part, index) => (index > 0 ? "…/" : "") + parts.slice(index).join("/"));
  return candidates.find((text) => displayWidth(text) <= width) ?? truncateMiddle(parts.at(-1) ?? "", width);
}

function earliestTime(group: Group): string {
  const times = group.map((item) => item.when).filter(Boolean);
  return times.sort((a, b) => Date.parse(a) - Date.parse(b))[0] ?? "";
}

const columns: Column[] = [
  { name: "Host", weight: 2, cell: (group) => valueOrCount(group, "host", "hosts") },
  { name: "Container", weight: 2, cell: (group) => valueOrCount(group, "container", "names") },
  { name: "Image", weight: 3, cell: ([item]) => item.image, shorten: shortenImage },
  { name: "Target", weight: 2, cell: formatTarget, shorten: shortenImage },
  { name: "Action", cell: ([item]) => item.action },
  { name: "When", cell: (group, now) => formatWhen(earliestTime(group), now) },
  { name: "Mode", cell: ([item]) => item.mode },
  { name: "Count", cell: (group) => String(group.length) },
];

/** The width of "AwaitApproval". Even with every unweighted column this wide, the headings fit on a line. */
const maxUnweightedWidth = 13;

/** Narrows whichever weighted column is widest for its weight, until a line fits. */
function fitColumns(groups: Group[], now: number): (Column & { width: number })[] {
  const sized = columns.map((column) => {
    const widest = groups.reduce((max, group) => Math.max(max, displayWidth(formatCell(column, group, now))), 0);
    const width = Math.min(Math.max(widest, column.name.length), column.weight ? maxLineWidth : maxUnweightedWidth);
    return { ...column, width };
  });
  const lineWidth = sized.reduce((sum, { width }) => sum + width + columnGap, -columnGap);
  const load = ({ name, width, weight }: (typeof sized)[number]): number =>
    weight && width > name.length ? width / weight : 0;
  for (let excess = lineWidth - maxLineWidth; excess > 0; excess--)
    sized.reduce((widest, column) => (load(column) > load(widest) ? column : widest)).width--;
  return sized;
}

function formatCell(column: Column, group: Group, now: number): string {
  return toCell(column.cell(group, now)) || "<none>";
}

function pluralize(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? "" : "s"}`;
}

function printGroups(terminal: Terminal, items: PlanItem[], now: number): void {
  const groups = groupItems(mergeStacks(items));
  const fitted = fitColumns(groups, now);
  const rows = groups.map((group) =>
    Object.fromEntries(
      fitted.map((column) => {
        const { name, width, shorten = truncateMiddle } = column;
        return [name, shorten(formatCell(column, group, now), width)];
      }),
    ),
  );
  printTable(terminal, rows, "");
  terminal.note(
    `${pluralize(items.length, "container")} in ${pluralize(groups.length, "group")}. Add -o wide to list each one in full, with why and what to do.`,
  );
}

function toWideRow(item: PlanItem, now: number, hasStacks: boolean): Record<string, string> {
  return {
    Host: item.host,
    Container: item.container,
    ...(hasStacks && { Stack: item.members.length > 1 ? item.stack : "" }),
    Image: item.image,
    Target: item.target,
    Action: item.action,
    When: formatWhen(item.when, now),
    Mode: item.mode,
    Source: [item.source, item.policy].filter(Boolean).join("/"),
    Time: item.when,
    Rollout: item.rollout,
    Digest: item.digest,
    Why: item.why,
  };
}

/** One row for each group of containers with the same outcome, within 100 columns, or if `wide`, every one in full. */
export function printPlan(terminal: Terminal, reply: unknown[], now: number, wide: boolean): void {
  const items = reply.map(parseItem);
  const hasStacks = items.some(({ members }) => members.length > 1);
  if (!wide && items.length > 0) printGroups(terminal, items, now);
  else
    printTable(
      terminal,
      items.map((item) => toWideRow(item, now, hasStacks)),
      "No containers found.",
    );
}
