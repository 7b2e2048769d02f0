import { ContainerUpdate, ignoring, Rollout } from "../api/index.js";
import { follow, versionsOf } from "./follow.js";
import type { Session } from "./session.js";
import { listAll } from "./targets.js";
import { oneLine } from "./terminal.js";

export type Goal = "Succeeded" | "RolledBack";

/** Nothing more happens in these unless somebody acts or a host returns. */
const ends: Rollout["status"]["phase"][] = ["Succeeded", "Halted", "RolledBack", "Rejected", "Superseded"];

function summary({ status }: Rollout): string {
  const { phase, message = "", updated = 0, total = 0, failed, deferred, step, steps = 1 } = status;
  const counts = [
    `${updated} of ${total} updated`,
    failed && `${failed} failed`,
    deferred && `${deferred} deferred`,
    steps > 1 && phase === "Progressing" && `step ${step} of ${steps}`,
  ];
  return oneLine(`${phase} (${counts.filter(Boolean).join(", ")}). ${message}`).trimEnd();
}

function attemptLine({ spec, status }: ContainerUpdate): string {
  const why = status.message ? `. ${status.message}` : "";
  return oneLine(`  ${spec.host}/${spec.container}: ${spec.action} to ${spec.image} ${status.phase}${why}`);
}

/** Prints each attempt as it starts and ends, until the function that it returns is called. */
function showAttempts(session: Session, rollout: string): () => Promise<void> {
  const selectors = { fieldSelector: `spec.rollout=${rollout}` };
  const stopping = new AbortController();
  const shown = new Map<string, string>();
  const show = (attempts: ContainerUpdate[]): void => {
    const inOrder = attempts.toSorted((a, b) =>
      a.metadata.creationTimestamp.localeCompare(b.metadata.creationTimestamp),
    );
    for (const attempt of inOrder) {
      const { metadata, status } = attempt;
      if (status.phase !== "Pending" && shown.get(metadata.uid) !== status.phase)
        session.terminal.print(attemptLine(attempt));
      shown.set(metadata.uid, status.phase);
    }
  };
  const run = async (): Promise<void> => {
    for await (const { present } of follow(session, ContainerUpdate, selectors, stopping.signal)) show(present);
  };
  // Whatever breaks this watch breaks the rollout's or the closing list too, and is reported from there.
  const running = Promise.allSettled([run()]);
  return async () => {
    stopping.abort();
    await running;
    // The rollout's watch may have been ahead. Somebody who may not read the history goes without these lines.
    const last = await listAll(await session.client(), ContainerUpdate, selectors).catch(
      ignoring("Forbidden", "ServiceUnavailable"),
    );
    show(last?.items ?? []);
  };
}

/** Prints progress until the rollout ends or the deadline passes, and sets the exit code. */
export async function followRollout(session: Session, name: string, goal: Goal, deadline: AbortSignal): Promise<void> {
  const { terminal } = session;
  const stopAttempts = showAttempts(session, name);
  let latest: Rollout | undefined;
  let ended = false;
  let shown = "";
  try {
    for await (latest of versionsOf(session, Rollout, name, deadline)) {
      if (!latest) break;
      // Until the controller has seen an approval or a retry, the phase is the one from before it.
      if (latest.status.observedGeneration !== latest.metadata.generation) continue;
      ended = ends.includes(latest.status.phase);
      if (ended) break;
      if (summary(latest) !== shown) terminal.print(summary(latest));
      shown = summary(latest);
    }
  } finally {
    await stopAttempts();
  }
  if (!latest) return terminal.error(`Rollout ${name} was deleted before it ended. See "sentinelctl history".`);
  if (!ended) return terminal.error(`Rollout ${name} has not ended. It is ${summary(latest)}`, 2);
  const reached = latest.status.phase === goal;
  terminal.print(summary(latest), reached ? "green" : "red");
  if (!reached) terminal.exitWith(1);
}
