/** Commands that a host's agent runs immediately. */
import { type Command, Option } from "commander";
import { Container, Host, hour, UserError, valueAt } from "../../api/index.js";
import { pathOf, type RequestOptions } from "../../client/http.js";
import { examples } from "../help.js";
import { requiredText } from "../response-fields.js";
import type { Session } from "../session.js";
import { findContainer } from "../updates/update-now.js";

/** Generous, because the server enforces and reports its own timeout for each command. */
const requestTimeout = 2 * hour;

interface ExecOptions {
  timeout: string;
  stdin?: boolean;
  tty?: boolean;
}

export function addContainerCommands(program: Command, session: Session): void {
  const { terminal } = session;

  async function request(method: string, target: string, verb: string, options?: RequestOptions): Promise<unknown> {
    const client = await session.client();
    const { metadata } = await findContainer(client, target);
    return client.request(method, pathOf(Container, metadata.name, verb), { ...options, timeout: requestTimeout });
  }

  async function requestConsoleToken(target: string, verb: "console" | "follow", body: object): Promise<string> {
    return requiredText(await request("POST", target, verb, { body }), "token");
  }

  async function execInteractive(target: string, command: string[], options: ExecOptions): Promise<void> {
    const { stdin = false } = options;
    const tty = Boolean(options.tty && (!stdin || session.process.stdin.isTTY));
    if (options.tty && !tty) terminal.warn("Standard input is not a terminal, so no TTY is allocated.");
    const token = await requestConsoleToken(target, "console", { tty, stdin, ...(command.length > 0 && { command }) });
    const code = await (await import("./console.js")).execInteractive(session, token, { tty, stdin });
    terminal.exitWith(code === undefined || code < 0 ? 1 : code);
  }

  function printOutput(text: string): void {
    if (text) terminal.print(text.replaceAll("\r\n", "\n").replace(/\n$/, ""));
  }

  for (const [verb, done] of Object.entries({ start: "started", stop: "stopped", restart: "restarted" })) {
    program
      .command(verb)
      .description(`${verb} a container`)
      .argument("<host/container>")
      .addHelpText("after", examples({ "Returns when it is done": `${verb} web-1/nginx` }))
      .action(async (target: string) => {
        await request("POST", target, verb);
        terminal.print(`${target} ${done}`);
      });
  }

  program
    .command("logs")
    .description("print the last lines of a container's output, or follow it")
    .argument("<host/container>")
    .option("--tail <lines>", "number of lines, up to 500, or 10000 with --follow", "50")
    .option("-f, --follow", "keep printing until the container stops")
    .addHelpText(
      "after",
      examples({
        "The maximum number of lines": "logs web-1/nginx --tail 500",
        "Only new output": "logs -f web-1/nginx --tail 0",
      }),
    )
    .action(async (target: string, { tail, follow }: { tail: string; follow?: boolean }) => {
      if (!follow)
        return printOutput(requiredText(await request("GET", target, "logs", { query: { lines: tail } }), "logs"));
      const token = await requestConsoleToken(target, "follow", { lines: Number(tail) });
      await (await import("./console.js")).followLogs(session, token);
      if (!terminal.closed.aborted) terminal.note(`${target} has stopped.`);
    });

  program
    .command("exec")
    .description("run a command in a container, or open a terminal there")
    .argument("<host/container>")
    .argument("[command...]", "the command, run without a shell (default with -i: a shell)")
    .option("-i, --stdin", "forward standard input and stream the output")
    .option("-t, --tty", "allocate a TTY")
    .addOption(
      new Option("--timeout <duration>", "how long to wait for it, up to 1h")
        .default("30s")
        .conflicts(["stdin", "tty"]),
    )
    .addHelpText(
      "after",
      examples({
        "Exits with the command's own code": "exec web-1/nginx -- nginx -t",
        "A shell": "exec -it web-1/nginx",
      }),
    )
    .action(async (target: string, command: string[], options: ExecOptions) => {
      const { timeout, stdin, tty } = options;
      if (command.length === 0 && !stdin) throw new UserError("Specify a command after --, or add -it for a shell.");
      if (stdin || tty) return execInteractive(target, command, options);
      const reply = await request("POST", target, "exec", { body: { command, timeout } });
      printOutput(requiredText(reply, "output"));
      const exitCode = valueAt(reply, ["exitCode"]);
      if (exitCode !== 0)
        terminal.error(`The command exited with ${exitCode}.`, Number(exitCode) > 0 ? Number(exitCode) : 1);
    });

  program
    .command("pull")
    .description("fetch an image onto a host ahead of time")
    .argument("<host>")
    .argument("<image>")
    .addHelpText("after", examples({ "No container is touched": "pull web-1 nginx:1.27" }))
    .action(async (host: string, image: string) => {
      const client = await session.client();
      const reply = await client.request("POST", pathOf(Host, host, "pull"), {
        body: { image },
        timeout: requestTimeout,
      });
      if (requiredText(reply, "status") === "pulled") terminal.print(`${image} pulled on ${host}`);
      else terminal.print(`${host} was asked to pull ${image}. Its agent does not report the result.`);
    });
}
