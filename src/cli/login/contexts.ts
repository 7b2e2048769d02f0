import type { Command } from "commander";
import { UserError } from "../../api/index.js";
import { examples } from "../help.js";
import { outputOption } from "../options.js";
import { optionalText } from "../response-fields.js";
import type { Session } from "../session.js";
import { serialize } from "../terminal/printers.js";
import { Table } from "../terminal/table.js";
import { KubeconfigFile } from "./kubeconfig-file.js";

function redact(key: string, value: unknown): unknown {
  if (typeof value !== "string") return value;
  return /token$|secret|password|key-data|^value$/i.test(key)
    ? "REDACTED"
    : key.endsWith("-data")
      ? "DATA+OMITTED"
      : value;
}

export function addContextCommands(program: Command, session: Session): void {
  const { terminal } = session;
  const help = examples({
    "The servers that you have logged in to": "config get-contexts",
    "Switch to one of them": "config use-context prod",
  });
  const config = program.command("config").description("switch between servers").addHelpText("after", help);
  const open = (): Promise<KubeconfigFile> => KubeconfigFile.load(session.kubeconfigSearch());
  const add = (usage: string, description: string): Command =>
    config.command(usage).description(description).addHelpText("after", help);
  const change = async (name: string, done: string, edit: (file: KubeconfigFile) => void): Promise<void> => {
    const file = await open();
    file.requireContext(name);
    edit(file);
    await file.save();
    terminal.print(done);
  };

  add("get-contexts", "list the contexts")
    .addOption(outputOption("name"))
    .action(async ({ output }: { output?: string }) => {
      const file = await open();
      const names = file.names("context");
      if (output) return terminal.write(names.map((name) => `${name}\n`).join(""));
      const rows = names.map((name) => [
        name === file.current ? "*" : "",
        name,
        optionalText(file.getForContext(name, "cluster"), "server") ?? "<none>",
      ]);
      new Table().print(terminal, ["CURRENT", "NAME", "SERVER"], rows);
    });
  add("current-context", "print the context in use").action(async () =>
    terminal.print((await open()).requireContext()),
  );
  add("use-context <name>", "use this context from now on").action((name: string) =>
    change(name, `Switched to context "${name}".`, (file) => {
      file.current = name;
    }),
  );
  add("rename-context <name> <new-name>", "rename a context").action((name: string, newName: string) =>
    change(name, `Context "${name}" renamed to "${newName}".`, (file) => {
      if (file.names("context").includes(newName))
        throw new UserError(`Context "${newName}" already exists. Choose another name.`);
      file.set("context", newName, file.get("context", name));
      file.set("context", name, undefined);
      if (file.current === name) file.current = newName;
    }),
  );
  add("delete-context <name>", "remove a context, and keep its cluster and user; see also logout").action(
    (name: string) =>
      change(name, `Context "${name}" deleted.`, (file) => {
        file.set("context", name, undefined);
        if (file.current === name) file.current = undefined;
      }),
  );
  add("view", "print the kubeconfig, without its credentials")
    .option("--raw", "keep the credentials")
    .action(async ({ raw }: { raw?: boolean }) => {
      const { path, content } = await open();
      terminal.note(`# ${path}`);
      terminal.print(await serialize("yaml", raw ? content : JSON.parse(JSON.stringify(content, redact))));
    });
}
