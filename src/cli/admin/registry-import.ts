import { createReadStream } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { Command } from "commander";
import { ignoring, isApiError, Registry, Secret, slug, UserError } from "../api/index.js";
import type { Client, WriteOptions } from "../client/index.js";
import { hostOf, type Login, readDockerConfig } from "./docker-config.js";
import { bytesOf, unreadable } from "./files.js";
import { examples, repeated } from "./help.js";
import { type DryRun, dryRunOption } from "./outcomes.js";
import type { Session } from "./session.js";
import { referenceTo } from "./targets.js";

interface ImportOptions {
  host?: string[];
  dryRun: DryRun;
}

const largestFile = 1024 * 1024;
/** On a Secret that an import made: the host that it is for. No other Secret is ever overwritten. */
const importedFor = "sentinel.dev/registry";

async function readConfig({ process }: Session, file: string): Promise<string> {
  const bytes = await bytesOf(file === "-" ? process.stdin : createReadStream(file), largestFile).catch(
    unreadable(file),
  );
  if (bytes.length > largestFile) throw new UserError(`${file} is over 1 MiB. Give the config.json of Docker.`);
  return bytes.toString();
}

/** The name to use for a host, or a longer one where that is taken. */
function namesFor(host: string): [string, string] {
  // Every command loads this file, and few need that module.
  const { createHash } = process.getBuiltinModule("node:crypto");
  const plain = slug(host, 50);
  return [plain, `${plain}-${createHash("sha256").update(host).digest("hex").slice(0, 8)}`];
}

async function storeLogin(
  client: Client,
  host: string,
  login: Login,
  options: WriteOptions,
): Promise<{ name: string; changed: boolean }> {
  for (const name of namesFor(host).map((base) => `registry-${base}`)) {
    const present = await client.get(Secret, name).catch(ignoring("NotFound"));
    if (!present) {
      await client.create(
        Secret,
        { metadata: { name, annotations: { [importedFor]: host } }, stringData: login },
        options,
      );
      return { name, changed: true };
    }
    if (present.metadata.annotations?.[importedFor] !== host) continue;
    const stringData = { username: null, password: null, identityToken: null, ...login };
    const { metadata } = await client.patch(Secret, name, { stringData }, options);
    return { name, changed: metadata.generation !== present.metadata.generation };
  }
  throw new UserError(`Other Secrets have its names, such as registry-${namesFor(host)[0]}. Rename one of them.`);
}

/** A Registry that the host already has keeps its other fields. */
async function importLogin(client: Client, host: string, login: Login, options: WriteOptions): Promise<string> {
  const { items } = await client.list(Registry);
  const present = items.find(({ spec }) => hostOf(spec.host) === host);
  const [plain, longer] = namesFor(host);
  const name = present?.metadata.name ?? (items.some(({ metadata }) => metadata.name === plain) ? longer : plain);
  // Tried first, so that a host which the server refuses leaves no Secret behind.
  if (!present) await client.create(Registry, { metadata: { name }, spec: { host } }, { dryRun: true });
  const secret = await storeLogin(client, host, login, options);
  const secretRef = { name: secret.name };
  const linked = present?.spec.secretRef?.name === secret.name;
  if (!present) await client.create(Registry, { metadata: { name }, spec: { host, secretRef } }, options);
  else if (!linked) await client.patch(Registry, name, { spec: { secretRef } }, options);
  const outcome = !present ? "created" : secret.changed || !linked ? "configured" : "unchanged";
  return `${referenceTo(Registry, name)} ${outcome}${options.dryRun ? " (server dry run)" : ""}`;
}

async function importConfig(session: Session, path: string | undefined, options: ImportOptions): Promise<void> {
  const { terminal, process } = session;
  const file = path ?? join(process.env.DOCKER_CONFIG || join(process.env.HOME || homedir(), ".docker"), "config.json");
  const wanted = (options.host ?? []).map(hostOf);
  const entries = await readDockerConfig(file, await readConfig(session, file), wanted, process.env);
  if (entries.length === 0) throw new UserError(`There are no logins in ${file}. Run "docker login" first.`);
  for (const entry of entries) {
    const { host } = entry;
    try {
      if ("problem" in entry)
        terminal.error(`${host} was skipped: ${entry.problem}. Run "docker login ${host}" first.`);
      else if (options.dryRun === "client") terminal.print(`${host} has a login (dry run)`);
      else
        terminal.print(
          await importLogin(await session.client(), host, entry.login, { dryRun: options.dryRun === "server" }),
        );
    } catch (error) {
      if (!isApiError(error, "Invalid")) throw error;
      terminal.error(`${host} was skipped: ${error.message}`);
    }
  }
}

export function addRegistryCommands(program: Command, session: Session): void {
  const help = examples({
    'Every login that "docker login" has saved': "registry import",
    "One login from another file": "registry import ci/config.json --host ghcr.io",
  });
  program
    .command("registry")
    .description("manage logins to image registries")
    .addHelpText("after", help)
    .command("import")
    .description("make a Registry and a Secret for each login in Docker's config.json")
    .argument("[file]", 'the file, or "-" for standard input (default: the one that docker uses)')
    .option("--host <host>", "import only this registry; may be repeated", repeated)
    .addOption(dryRunOption())
    .addHelpText("after", help)
    .action((file: string | undefined, options: ImportOptions) => importConfig(session, file, options));
}
