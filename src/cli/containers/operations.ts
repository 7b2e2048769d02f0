/** Commands that a host's agent carries out at once. */
import { type Command, Option } from "commander";
import { Container, Host, hour, UserError, valueAt } from "../api/index.js";
import { pathOf, type RequestOptions } from "../client/http.js";
import { findContainer } from "./containers.js";
import { examples } from "./help.js";
import { requiredText } from "./replies.js";
import type { Session } from "./session.js";

/** The server has its own limit for each, and says so when that passes. */
const patience = 2 * hour;

interface ExecOptions {
  timeout: string;
  stdin?: boolean;
  tty?: boolean;
}

export function addRemoteCommands(program: Command, session: Session): void {
  const { terminal } = session;

  async function request(method: string, target: string, verb: string, options?: RequestOptions): Promise<unknown> {
    const client = await session.client();
    const { metadata } = await findContainer(client, target);
    return client.request(method, pathOf(Container, metadata.name, verb), { ...options, patience });
  }

  async function consoleToken(target: string, verb: "console" | "follow", body: object): Promise<string> {
    return requiredText(await request("POST", target, verb, { body }), "token");
  }

  async function interact(target: string, command: string[], options: ExecOptions): Promise<void> {
    const { stdin = false } = options;
    const tty = Boolean(options.tty && (!stdin || session.process.stdin.isTTY));
    if (options.tty && !tty) terminal.warn("The input is not a terminal, so the command gets none.");
    const token = await consoleToken(target, "console", { tty, stdin, ...(command.length > 0 && { command }) });
    const code = await (await import("./console.js")).interact(session, token, { tty, stdin });
    terminal.exitWith(code === undefined || code < 0 ? 1 : code);
  }

  function show(text: string): void {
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
    .option("--tail <lines>", "how many, up to 500, or 10000 with --follow", "50")
    .option("-f, --follow", "go on printing until the container stops")
    .addHelpText(
      "after",
      examples({
        "As many as there can be": "logs web-1/nginx --tail 500",
        "Only what it writes from now on": "logs -f web-1/nginx --tail 0",
      }),
    )
    .action(async (target: string, { tail, follow }: { tail: string; follow?: boolean }) => {
      if (!follow) return show(requiredText(await request("GET", target, "logs", { query: { lines: tail } }), "logs"));
      const token = await consoleToken(target, "follow", { lines: Number(tail) });
      await (await import("./console.js")).followLogs(session, token);
      if (!terminal.closed.aborted) terminal.note(`${target} has stopped.`);
    });

  program
    .command("exec")
    .description("run a command in a container, or open a terminal there")
    .argument("<host/container>")
    .argument("[command...]", "run with no shell; with -i, a shell if left out")
    .option("-i, --stdin", "pass on the input, and show the output as it comes")
    .option("-t, --tty", "give the command a terminal")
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
      if (command.length === 0 && !stdin) throw new UserError("Name a command after --, or add -it for a shell.");
      if (stdin || tty) return interact(target, command, options);
      const reply = await request("POST", target, "exec", { body: { command, timeout } });
      show(requiredText(reply, "output"));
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
      const reply = await client.request("POST", pathOf(Host, host, "pull"), { body: { image }, patience });
      if (requiredText(reply, "status") === "pulled") terminal.print(`${image} pulled on ${host}`);
      else terminal.print(`${host} was asked to pull ${image}. Its agent does not say how that ends.`);
    });
}
