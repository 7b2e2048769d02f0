import { ContainerUpdate, ignoring, Rollout, resultOfUpdate } from "../../api/index.js";
import { listAll } from "../objects/targets.js";
import { listAndWatch, watchObject } from "../objects/watch.js";
import type { Session } from "../session.js";
import { toSingleLine } from "../terminal/terminal.js";

export type TargetPhase = "Succeeded" | "RolledBack";

/** A rollout leaves these phases only if a user acts or a host reconnects. */
const finalPhases: Rollout["status"]["phase"][] = ["Succeeded", "Halted", "RolledBack", "Rejected", "Superseded"];

function formatSummary({ status }: Rollout): string {
  const { phase, message = "", updated = 0, total = 0, onProbation, failed, deferred, step, steps = 1 } = status;
  const counts = [
    `${updated} of ${total} updated`,
    onProbation && `${onProbation} on probation`,
    failed && `${failed} failed`,
    deferred && `${deferred} deferred`,
    steps > 1 && phase === "Progressing" && `step ${step} of ${steps}`,
  ];
  return toSingleLine(`${phase} (${counts.filter(Boolean).join(", ")}). ${message}`).trimEnd();
}

function formatAttempt(attempt: ContainerUpdate): string {
  const { spec, status } = attempt;
  const message = status.message ?? status.probation?.message;
  const why = message ? `. ${message}` : "";
  return toSingleLine(
    `  ${spec.host}/${spec.container}: ${spec.action} to ${spec.image} ${resultOfUpdate(attempt)}${why}`,
  );
}

/** Prints each attempt as it starts and ends, until the function that it returns is called. */
function watchAttempts(session: Session, rollout: string): () => Promise<void> {
  const selectors = { fieldSelector: `spec.rollout=${rollout}` };
  const stopping = new AbortController();
  const shown = new Map<string, string>();
  const show = (attempts: ContainerUpdate[]): void => {
    const sorted = attempts.toSorted((a, b) =>
      a.metadata.creationTimestamp.localeCompare(b.metadata.creationTimestamp),
    );
    for (const attempt of sorted) {
      const { uid } = attempt.metadata;
      const result = resultOfUpdate(attempt);
      if (result !== "Pending" && shown.get(uid) !== result) session.terminal.print(formatAttempt(attempt));
      shown.set(uid, result);
    }
  };
  const run = async (): Promise<void> => {
    for await (const { changed: present } of listAndWatch(session, ContainerUpdate, selectors, stopping.signal))
      show(present);
  };
  // An error here also fails the Rollout's watch or the final list, which report it.
  const running = Promise.allSettled([run()]);
  return async () => {
    stopping.abort();
    await running;
    // The rollout's watch may have been ahead. A user who may not read the history does not get these lines.
    const last = await listAll(await session.client(), ContainerUpdate, selectors).catch(
      ignoring("Forbidden", "ServiceUnavailable"),
    );
    show(last?.items ?? []);
  };
}

/** Prints progress until the rollout ends or the deadline passes, and sets the exit code. */
export async function followRollout(
  session: Session,
  name: string,
  targetPhase: TargetPhase,
  deadline: AbortSignal,
): Promise<void> {
  const { terminal } = session;
  const stopAttempts = watchAttempts(session, name);
  let latest: Rollout | undefined;
  let ended = false;
  let shown = "";
  try {
    for await (latest of watchObject(session, Rollout, name, deadline)) {
      if (!latest) break;
      // Until the controller has seen an approval or a retry, the phase is the one from before it.
      if (latest.status.observedGeneration !== latest.metadata.generation) continue;
      ended = finalPhases.includes(latest.status.phase);
      if (ended) break;
      if (formatSummary(latest) !== shown) terminal.print(formatSummary(latest));
      shown = formatSummary(latest);
    }
  } finally {
    await stopAttempts();
  }
  if (!latest) return terminal.error(`Rollout ${name} was deleted before it ended. See "sentinelctl history".`);
  if (!ended) return terminal.error(`Rollout ${name} has not ended. It is ${formatSummary(latest)}`, 2);
  const reached = latest.status.phase === targetPhase;
  terminal.print(formatSummary(latest), reached ? "green" : "red");
  if (!reached) terminal.exitWith(1);
}
