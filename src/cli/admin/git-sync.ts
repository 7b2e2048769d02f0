import type { Command } from "commander";
import { findCondition, GitRepository, UserError } from "../../api/index.js";
import { pathOf } from "../../client/http.js";
import { examples } from "../help.js";
import { formatReference, getObject } from "../objects/targets.js";
import { watchObject } from "../objects/watch.js";
import { timeoutOption } from "../options.js";
import { requiredText } from "../response-fields.js";
import type { Session } from "../session.js";

async function sync(session: Session, text: string, options: { wait: boolean; timeout?: number }): Promise<void> {
  const { terminal } = session;
  const client = await session.client();
  const { name } = (await getObject(client, GitRepository, text.replace(/^.*\//, ""))).metadata;
  const reference = formatReference(GitRepository, name);
  const request = Number(requiredText(await client.request("POST", pathOf(GitRepository, name, "sync")), "request"));
  if (!options.wait) return terminal.print(`${reference} sync requested`);
  const deadline = session.deadline(options.timeout || undefined);
  for await (const repository of watchObject(session, GitRepository, name, deadline)) {
    if (!repository || repository.spec.suspend)
      throw new UserError(`${reference} was ${repository ? "suspended" : "deleted"} before it synced.`);
    const { conditions, syncsHandled = 0, problems = [] } = repository.status;
    const ready = findCondition(conditions, "Ready");
    if (!ready || syncsHandled < request) continue;
    if (ready.status === "True") return terminal.print(`${reference} synced. ${ready.message}`);
    const { formatProblem } = await import("../../api/manifest/index.js");
    if (problems.length > 1) terminal.note(problems.map(formatProblem).join("\n"));
    throw new UserError(ready.message);
  }
  terminal.error(`${reference} has not synced yet. See "sentinelctl describe gitrepository ${name}".`, 2);
}

export function addSync(program: Command, session: Session): void {
  program
    .command("sync")
    .description("fetch and apply a GitRepository now, and exit with 1 if its newest commit is not applied")
    .argument("<gitrepository>")
    .option("--no-wait", "request the sync and return immediately")
    .addOption(timeoutOption())
    .addHelpText(
      "after",
      examples({ "Find its name": "get gitrepositories", "After a push": "sync fleet --timeout 2m" }),
    )
    .action((name: string, options: { wait: boolean; timeout?: number }) => sync(session, name, options));
}
