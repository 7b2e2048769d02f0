import { moveOf } from "../../api/index.js";
import { finishTimeOf, type History, isFailure, maxInventoryLag, sinceRetry } from "../history.js";
import { containerKey, type Target } from "../target.js";
import type { Gate } from "./gate.js";

/** Says so if Compose has taken the container back from `image` to the tag in its file. Updating it again would loop. */
export function findDrift(
  { container, policy }: Target,
  history: History,
  image: string,
  now: number,
): string | undefined {
  const { spec, status } = container;
  const last = history.findLast((update) => update.status.phase === "Succeeded" || isFailure(update));
  if (last?.spec.action !== "Update" || isFailure(last) || !status.labels?.["com.docker.compose.service"])
    return undefined;
  const move = moveOf(last, spec.name);
  const isBack = move.image === image && status.image !== image;
  const isRecreated =
    (status.created ?? "") > (last.status.startedAt ?? "") || now > finishTimeOf(last) + maxInventoryLag;
  // Write-back gets one try. If the file goes back after that, something else writes it.
  const tries = history.filter(
    (update) => update.status.phase === "Succeeded" && moveOf(update, spec.name).image === image,
  );
  if (!isBack || !isRecreated || (policy.writeComposeFile && tries.length < 2)) return undefined;
  const writeBack = policy.writeComposeFile ? "" : ", or turn on writeBack.composeFile";
  return `${containerKey(container)} has drifted: Compose took it back to ${status.image} after its update. Write ${image} in its Compose file${writeBack}.`;
}

export const driftGate: Gate = {
  userMayBypass: true,
  blocksRollback: false,
  check(candidate) {
    const { history, rollout, image, now } = candidate;
    const message = findDrift(candidate, sinceRetry(history, rollout?.status.retriedAt), image, now);
    return message === undefined ? undefined : { kind: "Held", message };
  },
};
