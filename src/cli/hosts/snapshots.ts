import type { Command } from "commander";
import { formatSize, Host, type SnapshotInfo } from "../../api/index.js";
import { pathOf } from "../../client/http.js";
import { examples } from "../help.js";
import { outputOption } from "../options.js";
import { requiredList } from "../response-fields.js";
import type { Session } from "../session.js";
import { serialize } from "../terminal/printers.js";
import { printTable } from "../terminal/table.js";

async function list(session: Session, host: string, { output }: { output?: "wide" | "yaml" | "json" }): Promise<void> {
  const reply = await (await session.client()).request("GET", pathOf(Host, host, "snapshots"));
  const items = requiredList(reply, "items") as SnapshotInfo[];
  if (output === "yaml" || output === "json") return session.terminal.print(await serialize(output, { items }));
  const rows = items.map(({ id, type, containers, image, size, created, expires, path }) => ({
    ID: id,
    Type: type,
    Containers: containers.join(","),
    Size: formatSize(size),
    Created: created?.replace(/\.\d+Z$/, "Z"),
    Expires: expires?.replace(/\.\d+Z$/, "Z"),
    Image: image,
    Path: path,
  }));
  printTable(session.terminal, rows, `No snapshots found on ${host}.`, output ? [] : ["Expires", "Image", "Path"]);
}

async function remove(session: Session, host: string, ids: string[]): Promise<void> {
  const client = await session.client();
  for (const id of ids) {
    await client.request("DELETE", pathOf(Host, host, "snapshots", id));
    session.terminal.print(`snapshot "${id}" deleted`);
  }
}

export function addSnapshotCommands(program: Command, session: Session): void {
  const snapshot = program
    .command("snapshot")
    .description("list or delete the copies of data that a host keeps")
    .addHelpText("after", examples({ "What a host keeps": "snapshot list web-1" }));
  snapshot
    .command("list")
    .description("list the snapshots on a host")
    .argument("<host>")
    .addOption(outputOption("wide", "yaml", "json"))
    .addHelpText("after", examples({ "With their folders": "snapshot list web-1 -o wide" }))
    .action((host: string, options) => list(session, host, options));
  snapshot
    .command("delete")
    .description("delete snapshots from a host, for good")
    .argument("<host>")
    .argument("<id...>")
    .addHelpText("after", examples({ "By the ID that the list shows": "snapshot delete web-1 3f2a9c1b7d04" }))
    .action((host: string, ids: string[]) => remove(session, host, ids));
}
