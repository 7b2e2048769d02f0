/** A container that a user removes during its update stays removed. One that a prune removes is recreated. */
import { readRecordedExit } from "../../health/index.js";
import { type Member, nameOf } from "../../update/index.js";
import { findReplacement, type Run, temporaryName } from "./run.js";
import { removeContainer } from "./steps/retire.js";

/** As after "docker compose down". A prune spares a network that another container uses, and most are shared. */
export async function isNetworkRemoved({ docker }: Run, { original }: Member): Promise<boolean> {
  for (const name of Object.keys(original.container.NetworkSettings.Networks)) {
    if (!["bridge", "host", "none"].includes(name) && !(await docker.inspectNetwork(name))) return true;
  }
  return false;
}

/** Call it before the restore, whose own stop and removal of the replacement would look like a user's. */
export async function wasRemovedByUser(run: Run, member: Member): Promise<boolean> {
  const { docker, entry } = run;
  if (!member.replacementId || entry.fallback || (await findReplacement(run, member))) return false;
  const original = await docker.inspect(member.original.container.Id);
  // With StartFirst the original is still the service. Otherwise it is given up only for a removal that the agent saw,
  // since a failed write to the journal may hide the agent's own earlier restore.
  if (original && (entry.startFirst || !member.removed)) return false;
  const exit = await readRecordedExit(run, member.replacementId);
  if (exit && (exit.requested || run.dialect.logsEveryStop)) return exit.requested;
  if (member.removed) return true;
  const hadNoChanceToPrune = entry.interruptions === 0 && ["creating", "switching"].includes(entry.step);
  return hadNoChanceToPrune || isNetworkRemoved(run, member);
}

/** Completes a user's removal. Remaining replacements stay as the user left them, and all volumes stay. */
export async function removeOriginals(run: Run): Promise<void> {
  const { docker, entry } = run;
  for (const member of entry.members.toReversed()) {
    const { container } = member.original;
    if (!member.replacementId) continue;
    await docker.stop(container);
    await removeContainer(run, container.Id, temporaryName(entry, member, "old"));
    const replacement = await findReplacement(run, member);
    if (replacement && !(await docker.inspect(nameOf(member)))) await docker.rename(replacement.Id, nameOf(member));
  }
}
