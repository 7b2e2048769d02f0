import { Check, EyeOff, Pause, Play, RotateCw, Undo2, X } from "lucide-react";
import { Rollout } from "../../api/index.js";
import { apiPath, send } from "../data/http.js";
import type { Can } from "../data/session.js";
import type { Action } from "../ui/actions.js";
import { pluralize, shortImage } from "../ui/format.js";

type Verb = "approve" | "reject" | "ignore" | "pause" | "resume" | "retry" | "undo";

/** The actions that the user may take, and that make sense in the Rollout's phase. */
export function rolloutActions(rollout: Rollout, can: Can): Record<Verb, Action | false> {
  const { metadata, spec, status } = rollout;
  const image = shortImage(spec.image);
  const inPhase = (...phases: Rollout["status"]["phase"][]): boolean => phases.includes(status.phase);
  const buildAction = (verb: Verb, done: string, action: Omit<Action, "run">): Action => ({
    ...action,
    run: () => send("POST", apiPath(Rollout, metadata.name, verb)).then(() => `${done} ${image}.`),
  });
  const [canApprove, canUpdate] = [can("containers.approve", rollout), can("containers.update", rollout)];
  const awaitsDecision = canApprove && inPhase("AwaitingApproval");
  return {
    approve:
      canApprove &&
      inPhase("AwaitingApproval", "Rejected") &&
      buildAction("approve", "Approved", { label: "Approve", icon: Check, variant: "primary" }),
    reject:
      awaitsDecision &&
      buildAction("reject", "Rejected", {
        label: "Reject",
        icon: X,
        confirmation: [
          `Reject ${image}?`,
          "The containers stay as they are. You can still approve it later, under Rollouts.",
        ],
      }),
    ignore:
      awaitsDecision &&
      buildAction("ignore", "Ignoring", {
        label: "Ignore this version",
        icon: EyeOff,
        confirmation: [`Ignore ${image}?`, "This version is not offered again. A later one will be."],
      }),
    pause:
      canUpdate &&
      !status.pause &&
      inPhase("Waiting", "Progressing") &&
      buildAction("pause", "Paused", { label: "Pause", icon: Pause }),
    resume:
      canUpdate &&
      Boolean(status.pause) &&
      buildAction("resume", "Resumed", { label: "Resume", icon: Play, variant: "primary" }),
    retry:
      canUpdate &&
      inPhase("Halted", "RolledBack") &&
      buildAction("retry", "Retrying", {
        label: "Retry",
        icon: RotateCw,
        confirmation: [
          `Retry ${image}?`,
          "The failures so far are cleared, and the rollout starts again from its first step.",
        ],
      }),
    undo:
      can("containers.rollback", rollout) &&
      !status.undo &&
      Boolean(status.updated) &&
      buildAction("undo", "Undoing", {
        label: "Undo",
        icon: Undo2,
        confirmation: [
          `Undo ${image}?`,
          `${pluralize(status.updated ?? 0, "container")} will be rolled back to the earlier image. Data in volumes is not rolled back.`,
        ],
      }),
  };
}

/** Why a Rollout awaits approval. Empty if its mode is the only reason. */
export function approvalReason({ status }: Rollout): string {
  return status.message?.replace(/ ?Run "sentinelctl approve .*/, "") ?? "";
}
