/** The steps after the replacements have proved themselves. */
import { second, sleep } from "../../api/index.js";
import { isRefusal } from "../docker/index.js";
import { reportComposeDrift, reportDataKept } from "./differences.js";
import { runHook } from "./hooks.js";
import { discardImage, restoreTag } from "./images.js";
import type { Member, Step } from "./journal.js";
import { Halt, halting, nameOf, type Run, requireReplacement, spareName, warn, warning } from "./run.js";
import { announce, drain } from "./start-first.js";
import { exchangeNames, startReplacement, stopOriginals } from "./swap.js";
import { crashOf } from "./verdict.js";

export async function handOver(run: Run): Promise<Step> {
  for (const member of run.entry.members) {
    await startReplacement(run, member);
    await announce(run, member, await requireReplacement(run, member)).catch(
      halting("failed", "NetworkFailed", "The replacement could not take over the aliases"),
    );
    await exchangeNames(run, member);
    const replacement = await requireReplacement(run, member);
    const crash = crashOf(replacement);
    if (crash) throw new Halt("rollback", "Crashed", `The replacement of ${nameOf(member)} ${crash}.`, replacement);
  }
  return "retiring";
}

/** Removes a stopped container, or says that it is left. A removal that an earlier attempt began gets time to end. */
export async function removeContainer(run: Run, id: string, name: string): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      return await run.docker.remove(id);
    } catch (error) {
      if (!isRefusal(error) || tries >= (error.status === 409 ? 20 : 3)) {
        return warning(run, "Leftover", `The container ${name} could not be removed. Remove it by hand.`)(error);
      }
      await sleep(run.clock, second / 4, run.signal);
    }
  }
}

async function recordOrigin({ entry, lineage }: Run, member: Member): Promise<void> {
  const { original, replacementId: containerId = "", model } = member;
  const inherited = lineage.origins.get(original.container.Id);
  if (member === entry.members[0]) {
    const previous = model ? undefined : { ...original, digest: entry.result.oldDigest };
    await lineage.record({ containerId, digest: entry.request.targetDigest, previous });
  } else if (inherited) {
    await lineage.record({ ...inherited, containerId });
  }
}

export async function retire(run: Run): Promise<Step> {
  const { entry } = run;
  // The last moment at which the originals can return.
  for (const member of entry.members) await requireReplacement(run, member);
  for (const member of entry.members) {
    const start = member.running && entry.interruptions > 0 ? run.docker.start(member.replacementId ?? "") : undefined;
    await start?.catch(halting("failed", "Interrupted", `After an interruption ${nameOf(member)} did not start`));
    await recordOrigin(run, member);
    if (entry.startFirst) await drain(run, member).catch(warning(run, "NotDrained", "Some requests may have failed."));
  }
  await stopOriginals(run).catch(warning(run, "Leftover", "The old container could not be stopped. Stop it by hand."));
  for (const member of entry.members.toReversed()) {
    await removeContainer(run, member.original.container.Id, spareName(entry, member, "old"));
  }
  return "finishing";
}

export async function finish(run: Run): Promise<Step> {
  const { entry, lineage, docker } = run;
  const [first, ...dependants] = entry.members;
  entry.result.outcome = "success";
  if (!first) return "done";
  for (const { running, replacementId = "" } of entry.interruptions > 0 ? entry.members : []) {
    if (running) await docker.start(replacementId).catch(warning(run, "NotRunning", "It has stopped. Start it."));
  }
  // A dependant borrowed its tag only to keep showing it, and that may be the very tag that was updated.
  for (const member of dependants.toReversed()) await restoreTag(run, member);
  if (dependants.length > 0) await docker.tag(first.target.imageId, first.target.reference);
  const hook = await runHook(run, "post-update", first.replacementId ?? "");
  if (hook?.error) warn(run, "HookFailed", `The post-update hook ${hook.error}. The update stands.`);
  reportComposeDrift(run, first);
  if (first.model) reportDataKept(run, first);
  const superseded = first.model ? first.original : lineage.origins.get(first.original.container.Id)?.previous;
  if (superseded) await discardImage(run, superseded.image.Id);
  return "done";
}
