import type { Command } from "commander";
import { Rollout, UserError } from "../../api/index.js";
import { pathOf } from "../../client/http.js";
import type { Client } from "../../client/index.js";
import { examples } from "../help.js";
import { formatReference, getObject } from "../objects/targets.js";
import { timeoutOption } from "../options.js";
import type { Session } from "../session.js";
import { followRollout, type TargetPhase } from "./rollout-progress.js";
import { findContainer } from "./update-now.js";

interface Action {
  description: string;
  done: string;
  example: string;
  /** The phase that --watch waits for. Without one, the command has no --watch. */
  targetPhase?: TargetPhase;
}

const decisions: Record<string, Action> = {
  approve: {
    description: "approve a rollout that is awaiting approval",
    done: "approved",
    example: "The approval applies to this digest only",
    targetPhase: "Succeeded",
  },
  reject: { description: "reject a rollout's digest", done: "rejected", example: "A new digest will ask again" },
  ignore: {
    description: "reject a rollout's version, even if its tag gets a new digest",
    done: "ignored",
    example: "A new version will ask again",
  },
};

const controls: Record<string, Action> = {
  pause: {
    description: "start no more of a rollout's updates",
    done: "paused",
    example: "Updates in progress still finish",
  },
  resume: {
    description: "resume a paused rollout",
    done: "resumed",
    example: "After a pause",
    targetPhase: "Succeeded",
  },
  retry: {
    description: "retry a rollout's failed updates",
    done: "retried",
    example: "After fixing the cause of the failure",
    targetPhase: "Succeeded",
  },
  undo: {
    description: "roll back every container that a rollout has updated",
    done: "undone",
    example: "Each returns to its earlier image and configuration",
    targetPhase: "RolledBack",
  },
};

/** Accepts a name, the output of `get -o name`, or HOST/CONTAINER. */
async function findRollout(client: Client, text: string): Promise<{ rollout: Rollout; byContainer: boolean }> {
  const name = text.replace(/^(ro|rollouts?)(\.sentinel\.dev)?\//, "");
  if (!name.includes("/")) return { rollout: await getObject(client, Rollout, name), byContainer: false };
  const { update } = (await findContainer(client, text)).status;
  if (!update.rollout) throw new UserError(`No rollout is waiting to update ${text}. See "sentinelctl plan ${text}".`);
  return { rollout: await getObject(client, Rollout, update.rollout), byContainer: true };
}

async function runAction(
  session: Session,
  [verb, { done, targetPhase: goal }]: [string, Action],
  references: string[],
  { watch, timeout }: { watch?: boolean; timeout?: number },
): Promise<void> {
  const client = await session.client();
  const names = new Set<string>();
  for (const text of references) {
    const { rollout, byContainer } = await findRollout(client, text);
    const { metadata, spec, status } = rollout;
    if (byContainer && status.total !== 1) {
      throw new UserError(
        `${text} is not the only container updating to ${spec.image}. To ${verb} that for all of them, name the rollout: ${metadata.name}.`,
      );
    }
    names.add(metadata.name);
  }
  for (const name of names) {
    await client.request("POST", pathOf(Rollout, name, verb));
    session.terminal.print(`${formatReference(Rollout, name)} ${done}`);
  }
  if (!goal || !(watch || timeout)) return;
  const deadline = session.deadline(timeout || undefined);
  for (const name of names) await followRollout(session, name, goal, deadline);
}

function addActions(parent: Command, session: Session, actions: Record<string, Action>): void {
  for (const [verb, action] of Object.entries(actions)) {
    const line = `${parent.parent ? "rollout " : ""}${verb} ROLLOUT${action.targetPhase ? " --watch" : ""}`;
    const command = parent
      .command(verb)
      .description(action.description)
      .argument("<rollout...>", "its name, or HOST/CONTAINER if it covers only that container")
      .addHelpText("after", examples({ "Find its name": "get rollouts", [action.example]: line }))
      .action((references: string[], options: object) => runAction(session, [verb, action], references, options));
    if (action.targetPhase) {
      command.option("-w, --watch", `follow it, and exit with 1 unless it ends as ${action.targetPhase}`);
      command.addOption(timeoutOption());
    }
  }
}

export function addRolloutCommands(program: Command, session: Session): void {
  addActions(program, session, decisions);
  const help = examples({
    "Exits with 0 if it succeeds, 1 if it does not, and 2 if it has not ended": "rollout status ROLLOUT --timeout 30m",
  });
  const rollout = program.command("rollout").description("watch or control a rollout").addHelpText("after", help);
  rollout
    .command("status")
    .description("show a rollout's progress until it ends")
    .argument("<rollout>", "its name, or a HOST/CONTAINER that it has yet to update")
    .option("-w, --watch", "watch it until it ends", true)
    .option("--no-watch", "print the current status and exit")
    .addOption(timeoutOption())
    .addHelpText("after", help)
    .action(async (text: string, { watch, timeout }: { watch: boolean; timeout?: number }) => {
      const { name } = (await findRollout(await session.client(), text)).rollout.metadata;
      await followRollout(session, name, "Succeeded", session.deadline(watch ? timeout || undefined : 0));
    });
  addActions(rollout, session, controls);
}
