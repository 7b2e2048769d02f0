#!/usr/bin/env node
import { setFlagsFromString } from "node:v8";
import { Command, Option } from "commander";
import { closest, distance } from "fastest-levenshtein";
import type { Logger } from "pino";
import type { Environment } from "../adapters/disk/data-dir.js";
import { readProxies } from "../adapters/proxy/index.js";
import { second, UserError, version } from "../api/index.js";
import {
  boolean,
  flagOf,
  modeVariable,
  readVariables,
  setupAgentVariables,
  sharedVariables,
  throwIfInvalid,
} from "../server/config/index.js";
import { maintenanceCommands } from "./commands.js";
import { createLogger } from "./log.js";
import { type Role, roles } from "./roles.js";

function warnAboutUnknownVariables(env: Environment, logger: Logger): void {
  const known = Object.values(roles).flatMap(({ variables }) =>
    Object.values(variables).map(({ name }): string => name),
  );
  known.push(modeVariable.name, "SENTINEL_KUBECONFIG", "SENTINEL_BACKUP_PASSPHRASE");
  for (const variable of Object.keys(env).filter((name) => name.startsWith("SENTINEL_") && !known.includes(name))) {
    const nearest = closest(variable, known);
    const didYouMean = distance(variable, nearest) <= 3 ? nearest : undefined;
    logger.warn({ variable, didYouMean }, "ignoring an unknown variable");
  }
  // Watchtower's labels work, so its variables look as if they should, and some of them hold updates back.
  const variables = Object.keys(env).filter((name) => name.startsWith("WATCHTOWER_"));
  if (variables.length > 0) logger.warn({ variables, see: "docs/migrating.md" }, "ignoring Watchtower's variables");
}

/** The first signal lets work in progress finish. A second has its usual effect, and loses nothing either. */
function shutdownSignal(): AbortSignal {
  const stopping = new AbortController();
  const stop = (): void => {
    process.off("SIGINT", stop).off("SIGTERM", stop);
    stopping.abort();
  };
  process.on("SIGINT", stop).on("SIGTERM", stop);
  return stopping.signal;
}

function commandFor(name: string, role: Role): Command {
  const command = new Command(name).description(role.description);
  const env = { ...process.env };
  for (const variable of Object.values(role.variables)) {
    const help = `${variable.description} (${variable.name}${variable.fallback ? `, default ${variable.fallback}` : ""})`;
    const option = new Option(`${flagOf(variable)} ${variable.parse === boolean ? "[true|false]" : "<value>"}`, help);
    command.addOption(option).on(`option:${option.name()}`, (value: string | null) => {
      env[variable.name] = value ?? "true";
    });
  }
  return command.action(async () => {
    // The role reports any problem with these two, together with the rest.
    const { logLevel = "info", logJson } = readVariables(sharedVariables, env).values;
    const logger = createLogger(logLevel, logJson);
    warnAboutUnknownVariables(env, logger);
    for (const problem of readProxies(env).problems) logger.warn({ problem }, "ignoring a proxy");
    // An agent mostly waits. An enlarged young generation and the optimising compiler would cost it some 30 MiB permanently.
    if (name === "agent") setFlagsFromString("--semi-space-growth-factor=1 --optimize-for-size --no-opt");
    // Left alone, V8 lets the heap reach four times what is live, and a server's is mostly the fleet's objects.
    if (name === "server") setFlagsFromString("--heap-growing-percent=50");
    await role.run(env, logger, shutdownSignal());
    // Everything has stopped, but a peer that never closes its side of a connection would keep the process alive.
    setTimeout(() => process.exit(), second).unref();
  });
}

try {
  Object.assign(process.env, setupAgentVariables(process.env));
  const { values, problems } = readVariables({ mode: modeVariable }, process.env);
  throwIfInvalid(problems);
  const mode = values.mode ?? (process.env.SENTINEL_SERVER_ADDR ? "agent" : "server");
  const program = new Command("sentinel")
    .description("Keeps the containers on a fleet of Docker hosts up to date. With no command, SENTINEL_MODE decides.")
    .version(version, "--version");
  for (const [name, role] of Object.entries(roles))
    program.addCommand(commandFor(name, role), { isDefault: name === mode });
  for (const command of maintenanceCommands(mode)) program.addCommand(command);
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof UserError)) throw error;
  process.stderr.write(`${error.message}\n`);
  process.exitCode = 1;
}
