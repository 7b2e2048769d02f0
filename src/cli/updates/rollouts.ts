import type { Command } from "commander";
import { Rollout, UserError } from "../api/index.js";
import { pathOf } from "../client/http.js";
import type { Client } from "../client/index.js";
import { timeoutOption } from "./arguments.js";
import { findContainer } from "./containers.js";
import { examples } from "./help.js";
import { followRollout, type Goal } from "./rollout-progress.js";
import type { Session } from "./session.js";
import { getNamed, referenceTo } from "./targets.js";

interface Action {
  description: string;
  done: string;
  example: string;
  /** Where it leads, if that is worth waiting for. */
  goal?: Goal;
}

const decisions: Record<string, Action> = {
  approve: {
    description: "let a rollout that awaits approval go ahead",
    done: "approved",
    example: "The approval holds for this one digest",
    goal: "Succeeded",
  },
  reject: { description: "turn down a rollout's digest", done: "rejected", example: "A new digest will ask again" },
  ignore: {
    description: "turn down a rollout's version, whatever digest its tag gets",
    done: "ignored",
    example: "A new version will ask again",
  },
};

const controls: Record<string, Action> = {
  pause: { description: "start no more of a rollout's updates", done: "paused", example: "Those in hand finish" },
  resume: { description: "let a paused rollout go on", done: "resumed", example: "After a pause", goal: "Succeeded" },
  retry: {
    description: "try a rollout's failed updates again",
    done: "retried",
    example: "After mending what made it fail",
    goal: "Succeeded",
  },
  undo: {
    description: "take back every container that a rollout has updated",
    done: "undone",
    example: "Each returns to its earlier image and configuration",
    goal: "RolledBack",
  },
};

/** By its name, as `get -o name` prints it, or by HOST/CONTAINER. */
async function findRollout(client: Client, text: string): Promise<{ rollout: Rollout; byContainer: boolean }> {
  const name = text.replace(/^(ro|rollouts?)(\.sentinel\.dev)?\//, "");
  if (!name.includes("/")) return { rollout: await getNamed(client, Rollout, name), byContainer: false };
  const { update } = (await findContainer(client, text)).status;
  if (!update.rollout) throw new UserError(`No rollout is waiting to move ${text}. See "sentinelctl plan ${text}".`);
  return { rollout: await getNamed(client, Rollout, update.rollout), byContainer: true };
}

async function act(
  session: Session,
  [verb, { done, goal }]: [string, Action],
  texts: string[],
  { watch, timeout }: { watch?: boolean; timeout?: number },
): Promise<void> {
  const client = await session.client();
  const names = new Set<string>();
  for (const text of texts) {
    const { rollout, byContainer } = await findRollout(client, text);
    const { metadata, spec, status } = rollout;
    if (byContainer && status.total !== 1) {
      throw new UserError(
        `${text} is not alone in moving to ${spec.image}. To ${verb} that for all its containers, name the rollout: ${metadata.name}.`,
      );
    }
    names.add(metadata.name);
  }
  for (const name of names) {
    await client.request("POST", pathOf(Rollout, name, verb));
    session.terminal.print(`${referenceTo(Rollout, name)} ${done}`);
  }
  if (!goal || !(watch || timeout)) return;
  const deadline = session.deadline(timeout || undefined);
  for (const name of names) await followRollout(session, name, goal, deadline);
}

function addActions(parent: Command, session: Session, actions: Record<string, Action>): void {
  for (const [verb, action] of Object.entries(actions)) {
    const line = `${parent.parent ? "rollout " : ""}${verb} ROLLOUT${action.goal ? " --watch" : ""}`;
    const command = parent
      .command(verb)
      .description(action.description)
      .argument("<rollout...>", "its name, or HOST/CONTAINER if it covers that container alone")
      .addHelpText("after", examples({ "Find its name": "get rollouts", [action.example]: line }))
      .action((texts: string[], options: object) => act(session, [verb, action], texts, options));
    if (action.goal) {
      command.option("-w, --watch", `follow it, and exit with 1 unless it ends as ${action.goal}`);
      command.addOption(timeoutOption());
    }
  }
}

export function addRolloutCommands(program: Command, session: Session): void {
  addActions(program, session, decisions);
  const help = examples({
    "Exits with 0 if it succeeds, 1 if it does not, and 2 if it has not ended": "rollout status ROLLOUT --timeout 30m",
  });
  const rollout = program.command("rollout").description("follow or steer a rollout").addHelpText("after", help);
  rollout
    .command("status")
    .description("show a rollout's progress until it ends")
    .argument("<rollout>", "its name, or a HOST/CONTAINER that it has yet to move")
    .option("-w, --watch", "follow it to its end", true)
    .option("--no-watch", "say where it stands now")
    .addOption(timeoutOption())
    .addHelpText("after", help)
    .action(async (text: string, { watch, timeout }: { watch: boolean; timeout?: number }) => {
      const { name } = (await findRollout(await session.client(), text)).rollout.metadata;
      await followRollout(session, name, "Succeeded", session.deadline(watch ? timeout || undefined : 0));
    });
  addActions(rollout, session, controls);
}
