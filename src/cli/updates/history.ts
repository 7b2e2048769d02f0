import type { Command } from "commander";
import { ContainerUpdate, formatDuration, movesOf, resultOfUpdate } from "../../api/index.js";
import { examples } from "../help.js";
import { listAll } from "../objects/targets.js";
import { toFieldSelector } from "../objects/watch.js";
import { outputOption, parseCount, parseMilliseconds } from "../options.js";
import type { Session } from "../session.js";
import { serialize, toList } from "../terminal/printers.js";
import { printTable } from "../terminal/table.js";

interface HistoryOptions {
  host?: string;
  container?: string;
  rollout?: string;
  failed?: boolean;
  since?: number;
  limit: number;
  output?: "wide" | "yaml" | "json";
}

function updateTime({ metadata, status }: ContainerUpdate): number {
  return Date.parse(status.finishedAt ?? metadata.creationTimestamp);
}

function toRow(attempt: ContainerUpdate): Record<string, string | undefined> {
  const { metadata, spec, status } = attempt;
  const took = Date.parse(status.finishedAt ?? "") - Date.parse(status.startedAt ?? "");
  return {
    Time: new Date(updateTime(attempt)).toISOString().replace(/\.\d+Z$/, "Z"),
    Host: spec.host,
    Container: movesOf(attempt)
      .map(({ container }) => container)
      .join(","),
    Action: spec.action,
    From: spec.fromImage,
    To: spec.image,
    Result: resultOfUpdate(attempt),
    Reason: status.reason ?? status.probation?.reason,
    By: spec.requestedBy,
    Took: Number.isNaN(took) ? undefined : formatDuration(took),
    Probation: status.probation?.phase,
    Rollout: spec.rollout,
    Name: metadata.name,
    Message: status.message ?? status.probation?.message,
  };
}

async function history(session: Session, target: string | undefined, options: HistoryOptions): Promise<void> {
  const { terminal, clock } = session;
  const { output, since = Number.POSITIVE_INFINITY } = options;
  // Not looked up, since the host or the container may no longer exist.
  const [host = options.host, container = options.container] = target?.split("/") ?? [];
  const selectors = toFieldSelector({
    "spec.host": host,
    "spec.rollout": options.rollout,
  });
  const matching = (await listAll(await session.client(), ContainerUpdate, selectors)).items
    .filter((attempt) => !container || movesOf(attempt).some((move) => move.container === container))
    .filter((attempt) => clock.now() - updateTime(attempt) <= since)
    .filter((attempt) => !options.failed || ["Failed", "RollingBack", "RolledBack"].includes(resultOfUpdate(attempt)))
    .sort((a, b) => updateTime(b) - updateTime(a));
  const items = matching.slice(0, options.limit || undefined);
  if (output === "yaml" || output === "json") terminal.print(await serialize(output, toList(items)));
  else {
    const hidden = output === "wide" ? [] : ["Took", "Probation", "Rollout", "Name", "Message"];
    printTable(terminal, items.map(toRow), "No updates found.", hidden);
  }
  if (items.length < matching.length)
    terminal.note(`These are the newest ${items.length} of ${matching.length}. --limit 0 shows them all.`);
}

export function addHistory(program: Command, session: Session): void {
  program
    .command("history")
    .description("list the updates that were attempted, newest first")
    .argument("[host[/container]]")
    .option("--host <name>", "only on this host")
    .option("--container <name>", "only containers of this name, on any host")
    .option("--rollout <name>", "only those of this rollout")
    .option("--failed", "only those that failed or were rolled back")
    .option("--since <duration>", "only those newer than this", parseMilliseconds)
    .option("--limit <count>", "how many to show, or 0 for all", parseCount, 50)
    .addOption(outputOption("wide", "yaml", "json"))
    .addHelpText(
      "after",
      examples({
        "What went wrong this week, and why": "history --failed --since 7d -o wide",
        "One container": "history web-1/nginx",
      }),
    )
    .action((target: string | undefined, options: HistoryOptions) => history(session, target, options));
}
