import { homedir } from "node:os";
import { join } from "node:path";
import type { Command } from "commander";
import { type Login, normalizeHost, readDockerConfig } from "../../adapters/disk/docker-config.js";
import { canonicalPrefix, ignoring, isApiError, Registry, Secret, slug, UserError } from "../../api/index.js";
import type { Client, WriteOptions } from "../../client/index.js";
import { collect, examples } from "../help.js";
import { readInput } from "../objects/files.js";
import { type DryRun, dryRunOption } from "../objects/results.js";
import { formatReference } from "../objects/targets.js";
import type { Session } from "../session.js";

interface ImportOptions {
  host?: string[];
  dryRun: DryRun;
}

const maxFileBytes = 1024 * 1024;
/** Marks an imported Secret with its registry host. Secrets without it are never overwritten. */
const importedHostAnnotation = "sentinel.dev/registry";

async function readConfig(session: Session, file: string): Promise<string> {
  const bytes = await readInput(session, file, maxFileBytes);
  if (bytes.length > maxFileBytes) throw new UserError(`${file} is larger than 1 MiB. Specify Docker's config.json.`);
  return bytes.toString();
}

/** The preferred name for a host, and a fallback for when that is taken. */
function candidateNames(host: string): [string, string] {
  // Loaded here to keep startup fast: every command imports this file.
  const { createHash } = process.getBuiltinModule("node:crypto");
  const shortName = slug(host, 50);
  return [shortName, `${shortName}-${createHash("sha256").update(host).digest("hex").slice(0, 8)}`];
}

async function storeLogin(
  client: Client,
  host: string,
  login: Login,
  options: WriteOptions,
): Promise<{ name: string; changed: boolean }> {
  for (const name of candidateNames(host).map((base) => `registry-${base}`)) {
    const existing = await client.get(Secret, name).catch(ignoring("NotFound"));
    if (!existing) {
      await client.create(
        Secret,
        { metadata: { name, annotations: { [importedHostAnnotation]: host } }, stringData: login },
        options,
      );
      return { name, changed: true };
    }
    if (existing.metadata.annotations?.[importedHostAnnotation] !== host) continue;
    const stringData = { username: null, password: null, identityToken: null, ...login };
    const { metadata } = await client.patch(Secret, name, { stringData }, options);
    return { name, changed: metadata.generation !== existing.metadata.generation };
  }
  throw new UserError(
    `The Secret names for this registry are taken, such as registry-${candidateNames(host)[0]}. Rename one of them.`,
  );
}

/** If the host already has a Registry, only its secretRef changes. */
async function importLogin(client: Client, host: string, login: Login, options: WriteOptions): Promise<string> {
  const { items } = await client.list(Registry);
  const existing = items.find(({ spec }) => canonicalPrefix(spec.host) === host);
  const [shortName, hashedName] = candidateNames(host);
  const name =
    existing?.metadata.name ?? (items.some(({ metadata }) => metadata.name === shortName) ? hashedName : shortName);
  // A dry run first, so that an invalid host leaves no Secret behind.
  if (!existing) await client.create(Registry, { metadata: { name }, spec: { host } }, { dryRun: true });
  const secret = await storeLogin(client, host, login, options);
  const secretRef = { name: secret.name };
  const linked = existing?.spec.secretRef?.name === secret.name;
  if (!existing) await client.create(Registry, { metadata: { name }, spec: { host, secretRef } }, options);
  else if (!linked) await client.patch(Registry, name, { spec: { secretRef } }, options);
  const outcome = !existing ? "created" : secret.changed || !linked ? "configured" : "unchanged";
  return `${formatReference(Registry, name)} ${outcome}${options.dryRun ? " (server dry run)" : ""}`;
}

async function importConfig(session: Session, path: string | undefined, options: ImportOptions): Promise<void> {
  const { terminal, process } = session;
  const file = path ?? join(process.env.DOCKER_CONFIG || join(process.env.HOME || homedir(), ".docker"), "config.json");
  const hosts = (options.host ?? []).map(normalizeHost);
  const entries = await readDockerConfig(file, await readConfig(session, file), hosts, process.env);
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
    .description("create a Registry and a Secret for each login in Docker's config.json")
    .argument("[file]", 'the file, or "-" for standard input (default: the one that docker uses)')
    .option("--host <host>", "import only this registry; may be repeated", collect)
    .addOption(dryRunOption())
    .addHelpText("after", help)
    .action((file: string | undefined, options: ImportOptions) => importConfig(session, file, options));
}
