import type { Command } from "commander";
import { ContainerUpdate, formatDuration } from "../api/index.js";
import { outputOption, span, wholeNumber } from "./arguments.js";
import { withFields } from "./follow.js";
import { examples } from "./help.js";
import { listOf, serialise } from "./printers.js";
import type { Session } from "./session.js";
import { printTable } from "./table.js";
import { listAll } from "./targets.js";

interface HistoryOptions {
  host?: string;
  container?: string;
  rollout?: string;
  failed?: boolean;
  since?: number;
  limit: number;
  output?: "wide" | "yaml" | "json";
}

function timeOf({ metadata, status }: ContainerUpdate): number {
  return Date.parse(status.finishedAt ?? metadata.creationTimestamp);
}

function rowOf(attempt: ContainerUpdate): Record<string, string | undefined> {
  const { metadata, spec, status } = attempt;
  const took = Date.parse(status.finishedAt ?? "") - Date.parse(status.startedAt ?? "");
  return {
    Time: new Date(timeOf(attempt)).toISOString().replace(/\.\d+Z$/, "Z"),
    Host: spec.host,
    Container: spec.container,
    Action: spec.action,
    From: spec.fromImage,
    To: spec.image,
    Result: status.phase,
    Reason: status.reason,
    By: spec.requestedBy,
    Took: Number.isNaN(took) ? undefined : formatDuration(took),
    Rollout: spec.rollout,
    Name: metadata.name,
    Message: status.message,
  };
}

async function history(session: Session, place: string | undefined, options: HistoryOptions): Promise<void> {
  const { terminal, clock } = session;
  const { output, since = Number.POSITIVE_INFINITY } = options;
  // The host and the container need not exist any longer.
  const [host = options.host, container = options.container] = place?.split("/") ?? [];
  const selectors = withFields({ "spec.host": host, "spec.container": container, "spec.rollout": options.rollout });
  const matching = (await listAll(await session.client(), ContainerUpdate, selectors)).items
    .filter((attempt) => clock.now() - timeOf(attempt) <= since)
    .filter(({ status }) => !options.failed || status.phase === "Failed" || status.phase === "RolledBack")
    .sort((a, b) => timeOf(b) - timeOf(a));
  const items = matching.slice(0, options.limit || undefined);
  if (output === "yaml" || output === "json") terminal.print(await serialise(output, listOf(items)));
  else {
    const hidden = output === "wide" ? [] : ["Took", "Rollout", "Name", "Message"];
    printTable(terminal, items.map(rowOf), "No updates found.", hidden);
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
    .option("--since <duration>", "only within this long", span)
    .option("--limit <count>", "how many to show, or 0 for all", wholeNumber, 50)
    .addOption(outputOption("wide", "yaml", "json"))
    .addHelpText(
      "after",
      examples({
        "What went wrong this week, and why": "history --failed --since 7d -o wide",
        "One container": "history web-1/nginx",
      }),
    )
    .action((place: string | undefined, options: HistoryOptions) => history(session, place, options));
}
