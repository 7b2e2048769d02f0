import { Check, EyeOff, Pause, Play, RotateCw, Undo2, X } from "lucide-react";
import { Rollout } from "../../api/index.js";
import { apiPath, send } from "../data/http.js";
import type { Can } from "../data/session.js";
import type { Act } from "../ui/actions.js";
import { count, shortImage } from "../ui/words.js";

type Verb = "approve" | "reject" | "ignore" | "pause" | "resume" | "retry" | "undo";

/** The actions that the user may take, and that make sense in the Rollout's phase. */
export function rolloutActs(rollout: Rollout, can: Can): Record<Verb, Act | false> {
  const { metadata, spec, status } = rollout;
  const image = shortImage(spec.image);
  const during = (...phases: Rollout["status"]["phase"][]): boolean => phases.includes(status.phase);
  const offer = (verb: Verb, done: string, act: Omit<Act, "run">): Act => ({
    ...act,
    run: () => send("POST", apiPath(Rollout, metadata.name, verb)).then(() => `${done} ${image}.`),
  });
  const [decides, steers] = [can("containers.approve", rollout), can("containers.update", rollout)];
  const asked = decides && during("AwaitingApproval");
  return {
    approve:
      decides &&
      during("AwaitingApproval", "Rejected") &&
      offer("approve", "Approved", { label: "Approve", icon: Check, look: "primary" }),
    reject:
      asked &&
      offer("reject", "Rejected", {
        label: "Reject",
        icon: X,
        ask: [`Reject ${image}?`, "The containers stay as they are. You can still approve it later, under Rollouts."],
      }),
    ignore:
      asked &&
      offer("ignore", "Ignoring", {
        label: "Ignore this version",
        icon: EyeOff,
        ask: [`Ignore ${image}?`, "This version is not offered again. A later one will be."],
      }),
    pause:
      steers &&
      !status.pause &&
      during("Waiting", "Progressing") &&
      offer("pause", "Paused", { label: "Pause", icon: Pause }),
    resume:
      steers && Boolean(status.pause) && offer("resume", "Resumed", { label: "Resume", icon: Play, look: "primary" }),
    retry:
      steers &&
      during("Halted", "RolledBack") &&
      offer("retry", "Retrying", {
        label: "Retry",
        icon: RotateCw,
        ask: [
          `Retry ${image}?`,
          "The failures so far are set aside, and the rollout starts again from its first step.",
        ],
      }),
    undo:
      can("containers.rollback", rollout) &&
      !status.undo &&
      Boolean(status.updated) &&
      offer("undo", "Undoing", {
        label: "Undo",
        icon: Undo2,
        ask: [
          `Undo ${image}?`,
          `${count(status.updated ?? 0, "container")} will go back to the earlier image. Data in volumes does not go back.`,
        ],
      }),
  };
}
