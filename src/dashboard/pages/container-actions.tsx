/** What can be done to one container, or to several at once. */
import { CircleArrowUp, Play, RotateCw, SlidersHorizontal, Square, Undo2 } from "lucide-react";
import { apiVersion, Container, UpdatePolicy } from "../../api/index.js";
import { apiPath, send } from "../data/http.js";
import { readAll, where } from "../data/queries.js";
import type { Can } from "../data/session.js";
import type { Act } from "../ui/actions.js";
import { Choice, openForm } from "../ui/forms.js";
import { Notice } from "../ui/layout.js";
import { toast } from "../ui/overlays.js";
import { count, shortImage } from "../ui/words.js";
import { onEach } from "./bulk.js";

/** Above the policies that people write, whose priority is 0 unless they say otherwise. */
const ownPriority = 1000;

function describe(containers: Container[]): string {
  const [first] = containers;
  return first && containers.length === 1
    ? `${first.spec.name} on ${first.spec.host}`
    : count(containers.length, "container");
}

/** Gives a container a policy of its own. Only one policy applies, so that starts as a copy of the one it had. */
async function setMode({ metadata, spec, status }: Container, mode: string): Promise<void> {
  const name = `only.${metadata.name}`;
  const policies = await readAll(UpdatePolicy, {
    where: where({ "metadata.name": [name, status.policy?.name ?? name] }),
  });
  const own = policies.find((policy) => policy.metadata.name === name);
  const governing = policies.find((policy) => policy !== own)?.spec;
  if (!mode) return own && send("DELETE", apiPath(UpdatePolicy, name));
  const priority = governing ? Math.max(ownPriority, governing.priority + 1) : (own?.spec.priority ?? ownPriority);
  if (own) return send("PATCH", apiPath(UpdatePolicy, name), { spec: { mode, priority } });
  const selectors = { hostSelector: { names: [spec.host] }, containerSelector: { names: [spec.name] } };
  const policy = {
    apiVersion,
    kind: UpdatePolicy.kind,
    metadata: { name },
    spec: { ...governing, ...selectors, mode, priority },
  };
  return send("POST", apiPath(UpdatePolicy), policy);
}

const modes = {
  auto: "Auto: update by itself",
  manual: "Manual: wait for approval",
  pinned: "Pinned: never update",
  "": "No policy of its own",
};

function askForMode(containers: Container[]): Promise<void> {
  const labelled = containers.filter(({ status }) => status.policy?.source === "Label");
  const fields = (
    <>
      <Choice
        label="Mode"
        name="mode"
        options={modes}
        defaultValue={containers[0]?.status.policy?.mode}
        hint="This is kept as an UpdatePolicy that selects the one container, with the other settings that it has now."
      />
      {containers.length > 10 && (
        <Notice>Each of them gets a policy of its own. One policy that selects them all is easier to keep.</Notice>
      )}
      {labelled.length > 0 && (
        <Notice tone="warn">
          A label sets the mode of {describe(labelled)}, and a label beats every policy. Remove the label for this to
          count.
        </Notice>
      )}
    </>
  );
  return openForm(`Set the policy of ${describe(containers)}`, "Set policy", fields, async (values) => {
    await onEach("Setting the policy", containers, (container) => setMode(container, values.text("mode")));
    toast(`Set the policy of ${describe(containers)}.`);
  });
}

const isRunning = ({ status }: Container): boolean => ["running", "restarting", "paused"].includes(status.state ?? "");

/** Each acts on those of the containers that it suits, and is absent if there are none. */
export function containerActs(
  containers: Container[],
  can: Can,
): Record<"update" | "rollback" | "start" | "stop" | "restart" | "policy", Act | false> {
  function offer(
    verb: string,
    suited: Container[],
    done: string,
    act: Omit<Act, "run" | "ask">,
    consequence?: string,
  ): Act | false {
    async function run(): Promise<string> {
      await onEach(`${act.label} ${describe(suited)}`, suited, ({ metadata }) =>
        send("POST", apiPath(Container, metadata.name, verb)),
      );
      return `${done} ${describe(suited)}.`;
    }
    return (
      suited.length > 0 && {
        ...act,
        run,
        ask: consequence ? [`${act.label} ${describe(suited)}?`, consequence] : undefined,
      }
    );
  }
  const managed = containers.filter((container) => can("containers.manage", container));
  const stopped = managed.filter((each) => !isRunning(each));
  const running = managed.filter(isRunning);
  const subject = running.length === 1 ? "It" : "Each";
  const behind = containers.filter(
    (each) => can("containers.update", each) && each.status.update.state === "Available",
  );
  const updated = containers.filter((each) => can("containers.rollback", each) && each.status.previous);
  const earlier = updated.length === 1 ? shortImage(updated[0]?.status.previous?.image ?? "") : "the earlier image";
  return {
    update: offer(
      "update",
      behind,
      "Updating",
      { label: "Update", icon: CircleArrowUp },
      "This happens now, whatever the windows, steps and approvals. If a replacement does not prove itself, the original comes back.",
    ),
    rollback: offer(
      "rollback",
      updated,
      "Rolling back",
      { label: "Roll back", icon: Undo2 },
      `This returns to ${earlier}, with the configuration from before the last update. Data in volumes does not go back.`,
    ),
    start: offer(
      "start",
      stopped,
      "Started",
      { label: "Start", icon: Play },
      stopped.length > 1 ? "Those that were stopped on purpose start too." : undefined,
    ),
    stop: offer(
      "stop",
      running,
      "Stopped",
      { label: "Stop", icon: Square },
      `${subject} stays stopped until somebody starts it.`,
    ),
    restart: offer(
      "restart",
      running,
      "Restarted",
      { label: "Restart", icon: RotateCw },
      `${subject} is out of service until it has started again.`,
    ),
    policy: managed.length > 0 && { label: "Set policy", icon: SlidersHorizontal, run: () => askForMode(managed) },
  };
}
