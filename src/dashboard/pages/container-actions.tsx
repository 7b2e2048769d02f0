/** What can be done to one container, or to several at once. */
import { CircleArrowUp, DatabaseBackup, Play, RotateCw, SlidersHorizontal, Square, Undo2 } from "lucide-react";
import { apiVersion, Container, UpdatePolicy } from "../../api/index.js";
import { apiPath, send } from "../data/http.js";
import { fetchAll, where } from "../data/queries.js";
import type { Can } from "../data/session.js";
import type { Action } from "../ui/actions.js";
import { pluralize, shortImage } from "../ui/format.js";
import { openForm, Select } from "../ui/forms.js";
import { Notice } from "../ui/layout.js";
import { toast } from "../ui/overlays.js";
import { runOnEach } from "./bulk.js";

/** Above the policies that people write, whose priority is 0 unless they say otherwise. */
const overridePriority = 1000;

function describeContainers(containers: Container[]): string {
  const [first] = containers;
  return first && containers.length === 1
    ? `${first.spec.name} on ${first.spec.host}`
    : pluralize(containers.length, "container");
}

/** Gives a container a policy of its own. Only one policy applies, so the new one starts as a copy of its current one. */
async function setMode({ metadata, spec, status }: Container, mode: string): Promise<void> {
  const name = `only.${metadata.name}`;
  const policies = await fetchAll(UpdatePolicy, {
    where: where({ "metadata.name": [name, status.policy?.name ?? name] }),
  });
  const own = policies.find((policy) => policy.metadata.name === name);
  const governing = policies.find((policy) => policy !== own)?.spec;
  if (!mode) return own && send("DELETE", apiPath(UpdatePolicy, name));
  const priority = governing
    ? Math.max(overridePriority, governing.priority + 1)
    : (own?.spec.priority ?? overridePriority);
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
  const labeled = containers.filter(({ status }) => status.policy?.source === "Label");
  const fields = (
    <>
      <Select
        label="Mode"
        name="mode"
        options={modes}
        defaultValue={containers[0]?.status.policy?.mode}
        hint="This is kept as an UpdatePolicy that selects the one container, with the other settings that it has now."
      />
      {containers.length > 10 && (
        <Notice>Each of them gets a policy of its own. One policy that selects them all is easier to keep.</Notice>
      )}
      {labeled.length > 0 && (
        <Notice tone="warn">
          A label sets the mode of {describeContainers(labeled)}, and labels override every policy. Remove the label for
          this to take effect.
        </Notice>
      )}
    </>
  );
  return openForm(`Set the policy of ${describeContainers(containers)}`, "Set policy", fields, async (values) => {
    await runOnEach("Setting the policy", containers, (container) => setMode(container, values.text("mode")));
    toast(`Set the policy of ${describeContainers(containers)}.`);
  });
}

/** One request updates a whole stack. */
function onePerStack(containers: Container[]): Container[] {
  const keyOf = ({ spec, status }: Container): string =>
    `${spec.host}/${status.update.stack?.members[0]?.container ?? spec.name}`;
  return [...new Map(containers.map((container) => [keyOf(container), container])).values()];
}

const isRunning = ({ status }: Container): boolean => ["running", "restarting", "paused"].includes(status.state ?? "");

/** Each action runs on the containers that it applies to, and is false if there are none. */
export function containerActions(
  containers: Container[],
  can: Can,
): Record<"update" | "rollback" | "restoreData" | "start" | "stop" | "restart" | "policy", Action | false> {
  function buildAction(
    verb: string,
    targets: Container[],
    done: string,
    action: Omit<Action, "run" | "ask">,
    consequence?: string,
    body?: object,
  ): Action | false {
    async function run(): Promise<string> {
      await runOnEach(`${action.label} ${describeContainers(targets)}`, targets, ({ metadata }) =>
        send("POST", apiPath(Container, metadata.name, verb), body),
      );
      return `${done} ${describeContainers(targets)}.`;
    }
    return (
      targets.length > 0 && {
        ...action,
        run,
        confirmation: consequence ? [`${action.label} ${describeContainers(targets)}?`, consequence] : undefined,
      }
    );
  }
  const managed = containers.filter((container) => can("containers.manage", container));
  const stopped = managed.filter((each) => !isRunning(each));
  const running = managed.filter(isRunning);
  const pronoun = running.length === 1 ? "It" : "Each";
  const outdated = onePerStack(
    containers.filter((each) => can("containers.update", each) && each.status.update.state === "Available"),
  );
  const stacks = outdated.some(({ status }) => status.update.stack) ? " The rest of its stack moves with it." : "";
  const updated = containers.filter((each) => can("containers.rollback", each) && each.status.previous);
  const previousImage =
    updated.length === 1 ? shortImage(updated[0]?.status.previous?.image ?? "") : "the earlier image";
  return {
    update: buildAction(
      "update",
      outdated,
      "Updating",
      { label: "Update", icon: CircleArrowUp },
      `This starts now, without waiting for windows, steps or approvals. If the new container fails its checks, the original is restored.${stacks}`,
    ),
    rollback: buildAction(
      "rollback",
      updated,
      "Rolling back",
      { label: "Roll back", icon: Undo2 },
      `This returns to ${previousImage}, with the configuration from before the last update, and so do containers that were updated with it. Data in volumes stays, unless its policy says otherwise.`,
    ),
    restoreData: buildAction(
      "rollback",
      updated.filter((each) => can("containers.exec", each)),
      "Rolling back",
      { label: "Roll back with data", icon: DatabaseBackup },
      `This returns to ${previousImage}, and to the snapshot from before the last update. What has been written since is set aside in another snapshot.`,
      { data: true },
    ),
    start: buildAction(
      "start",
      stopped,
      "Started",
      { label: "Start", icon: Play },
      stopped.length > 1 ? "Those that were stopped on purpose start too." : undefined,
    ),
    stop: buildAction(
      "stop",
      running,
      "Stopped",
      { label: "Stop", icon: Square },
      `${pronoun} stays stopped until somebody starts it.`,
    ),
    restart: buildAction(
      "restart",
      running,
      "Restarted",
      { label: "Restart", icon: RotateCw },
      `${pronoun} is out of service until it has started again.`,
    ),
    policy: managed.length > 0 && { label: "Set policy", icon: SlidersHorizontal, run: () => askForMode(managed) },
  };
}
