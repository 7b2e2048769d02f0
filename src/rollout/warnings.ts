/** The warnings in a Container's status, other than those about its labels and policy. */
import { type Container, findCondition, type Image, moveOf } from "../api/index.js";
import { type ContainerLookup, findCycle } from "./dependencies.js";
import type { Warning } from "./effective-policy.js";
import { runsDigest } from "./images.js";
import type { Target } from "./target.js";

export function cycleWarnings(container: Container, lookup: ContainerLookup): Warning[] {
  const cycle = findCycle(container, lookup);
  if (cycle.length === 0) return [];
  const message = `${cycle.join(", ")} depend on each other, so they are updated in no set order. Remove one of the dependencies.`;
  return [{ reason: "DependencyCycle", message }];
}

/** `image` is the one that the container runs. */
export function loginWarnings(image: Image | undefined): Warning[] {
  const login = findCondition(image?.status.conditions ?? [], "LoginAccepted");
  return login?.status === "False" ? [{ reason: "LoginRefused", message: login.message }] : [];
}

/** After a failed restore the container may still run the failed release, and would only show as up to date. */
export function restoreWarnings({ container, history }: Target): Warning[] {
  const last = history.findLast(
    ({ spec, status }) => spec.action !== "Pull" && (status.phase === "Succeeded" || status.reason === "RestoreFailed"),
  );
  if (last?.status.reason !== "RestoreFailed" || !runsDigest(container, moveOf(last, container.spec.name).digest))
    return [];
  const message = `Its last change failed and could not be undone. See ContainerUpdate ${last.metadata.name}.`;
  return [{ reason: "RestoreFailed", message }];
}
