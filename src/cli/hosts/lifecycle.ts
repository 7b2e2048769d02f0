import type { Command } from "commander";
import { Host, minute, UserError, valueAt } from "../api/index.js";
import { pathOf } from "../client/http.js";
import type { Client } from "../client/index.js";
import { examples } from "./help.js";
import type { Session } from "./session.js";
import { isMissing, notFound, referenceTo } from "./targets.js";

interface Verb {
  description: string;
  done: string;
  act(client: Client, name: string): Promise<unknown>;
}

/** Pausing a decommissioned host would make it look as if it could be resumed. */
function setting(state: Host["spec"]["state"]): Verb["act"] {
  return async (client, name) => {
    if (state === "Paused" && (await client.get(Host, name)).spec.state === "Decommissioned")
      throw new UserError(`Host ${name} is decommissioned. Resume it, and enrol it again.`);
    return client.patch(Host, name, { spec: { state } });
  };
}

const remove: Verb["act"] = (client, name) => client.delete(Host, name);

const verbs: Record<string, Verb> = {
  pause: { description: "start no more updates there; one in hand finishes", done: "paused", act: setting("Paused") },
  resume: { description: "make a host Active again", done: "resumed", act: setting("Active") },
  decommission: {
    description: "revoke a host's certificates, and keep its record",
    done: "decommissioned",
    act: setting("Decommissioned"),
  },
  remove: { description: "revoke a host's certificates, and delete its record", done: "removed", act: remove },
  revoke: { description: "the same as remove", done: "revoked", act: remove },
};

export function addHostCommands(program: Command, session: Session): void {
  const host = program
    .command("host")
    .description("pause, resume or retire hosts")
    .addHelpText("after", examples({ "Before maintenance": "host pause web-1", Afterwards: "host resume web-1" }));

  /** One host's failure does not stop the rest. */
  function add(verb: string, description: string, act: (name: string) => Promise<string>): void {
    host
      .command(verb)
      .description(description)
      .argument("<host...>")
      .addHelpText("after", examples({ "One host or several": `host ${verb} web-1 web-2` }))
      .action(async (names: string[]) => {
        for (const name of names) {
          await act(name).then(
            (done) => session.terminal.print(`${referenceTo(Host, name)} ${done}`),
            (error: Error) => session.terminal.error(isMissing(error) ? notFound(Host, name) : error.message),
          );
        }
      });
  }

  for (const [verb, { description, done, act }] of Object.entries(verbs)) {
    add(verb, description, async (name) => {
      await act(await session.client(), name);
      return done;
    });
  }
  add("refresh", "have a host's agent list its containers afresh", async (name) => {
    const reply = await (await session.client()).request("GET", pathOf(Host, name, "containers"), { patience: minute });
    const items = valueAt(reply, ["items"]);
    return `refreshed; containers: ${Array.isArray(items) ? items.length : 0}`;
  });
}
