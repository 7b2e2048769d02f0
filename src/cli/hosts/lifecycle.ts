import type { Command } from "commander";
import { Host, minute, UserError, valueAt } from "../../api/index.js";
import { pathOf } from "../../client/http.js";
import type { Client } from "../../client/index.js";
import { examples } from "../help.js";
import { formatReference, isObjectNotFound, notFoundMessage } from "../objects/targets.js";
import type { Session } from "../session.js";

interface HostCommand {
  description: string;
  done: string;
  run(client: Client, name: string): Promise<unknown>;
}

/** Pausing a decommissioned host would make it look as if it could be resumed. */
function setState(state: Host["spec"]["state"]): HostCommand["run"] {
  return async (client, name) => {
    if (state === "Paused" && (await client.get(Host, name)).spec.state === "Decommissioned")
      throw new UserError(`Host ${name} is decommissioned. Resume it, and enroll it again.`);
    return client.patch(Host, name, { spec: { state } });
  };
}

const remove: HostCommand["run"] = (client, name) => client.delete(Host, name);

const commands: Record<string, HostCommand> = {
  pause: {
    description: "start no new updates on a host; an update in progress finishes",
    done: "paused",
    run: setState("Paused"),
  },
  resume: { description: "make a host Active again", done: "resumed", run: setState("Active") },
  decommission: {
    description: "revoke a host's certificates, and keep its record",
    done: "decommissioned",
    run: setState("Decommissioned"),
  },
  remove: { description: "revoke a host's certificates, and delete its record", done: "removed", run: remove },
  revoke: { description: "the same as remove", done: "revoked", run: remove },
};

export function addHostCommands(program: Command, session: Session): void {
  const host = program
    .command("host")
    .description("pause, resume or remove hosts")
    .addHelpText("after", examples({ "Before maintenance": "host pause web-1", Afterwards: "host resume web-1" }));

  /** One host's failure does not stop the rest. */
  function add(verb: string, description: string, run: (name: string) => Promise<string>): void {
    host
      .command(verb)
      .description(description)
      .argument("<host...>")
      .addHelpText("after", examples({ "One host or several": `host ${verb} web-1 web-2` }))
      .action(async (names: string[]) => {
        for (const name of names) {
          await run(name).then(
            (done) => session.terminal.print(`${formatReference(Host, name)} ${done}`),
            (error: Error) =>
              session.terminal.error(isObjectNotFound(error) ? notFoundMessage(Host, name) : error.message),
          );
        }
      });
  }

  for (const [verb, { description, done, run }] of Object.entries(commands)) {
    add(verb, description, async (name) => {
      await run(await session.client(), name);
      return done;
    });
  }
  add("refresh", "ask a host's agent to list its containers again", async (name) => {
    const reply = await (await session.client()).request("GET", pathOf(Host, name, "containers"), { timeout: minute });
    const items = valueAt(reply, ["items"]);
    return `refreshed; containers: ${Array.isArray(items) ? items.length : 0}`;
  });
}
