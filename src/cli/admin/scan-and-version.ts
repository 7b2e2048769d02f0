import type { Command } from "commander";
import { version } from "../../api/index.js";
import { examples } from "../help.js";
import { requiredText } from "../response-fields.js";
import type { Session } from "../session.js";

export function addScanAndVersion(program: Command, session: Session): void {
  const { terminal } = session;
  program
    .command("scan")
    .description("check every image's registry now")
    .addHelpText("after", examples({ "Start the checks": "scan", "See their results": "get images -w" }))
    .action(async () => {
      const client = await session.client();
      terminal.print(requiredText(await client.request("POST", "/api/scan"), "message"));
    });

  program
    .command("version")
    .description("print the versions of sentinelctl and the server")
    .option("--client", "print only the client's version")
    .addHelpText("after", examples({ "Check that the server can be reached": "version" }))
    .action(async (options: { client?: boolean }) => {
      terminal.print(`Client Version: v${version}`);
      if (options.client) return;
      const client = await session.client();
      terminal.print(`Server Version: ${requiredText(await client.request("GET", "/version"), "gitVersion")}`);
    });
}
