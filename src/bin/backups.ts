/** What `sentinel backup` and `sentinel restore` do. They talk on standard error, since the file may be on standard output. */
import { existsSync, fstatSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { resolve } from "node:path";
import { buffer } from "node:stream/consumers";
import { pino } from "pino";
import { systemClock as clock, kinds, messageOf, UserError } from "../api/index.js";
import { type Archive, backUp, checkWhole, pack, restore, type Site, unpack } from "../backup/index.js";
import { askEach } from "../cli/prompt.js";
import { type Environment, placesOf, readVariables, refuseProblems, serverVariables } from "../config/index.js";
import { writeDurably } from "../disk/index.js";
import { redisAddressOf, redisProblems } from "../server/store.js";

export interface BackupOptions {
  passphraseFile?: string;
  force?: boolean;
  check?: boolean;
}

const shortestPassphrase = 12;

const say = (line: string): void => void process.stderr.write(`${line}\n`);

function failing(what: string): (cause: unknown) => never {
  return (cause) => {
    throw cause instanceof UserError ? cause : new UserError(`${what}: ${messageOf(cause)}`, { cause });
  };
}

function siteOf(env: Environment): Site {
  const { values, problems } = readVariables(serverVariables, env);
  refuseProblems([...problems, ...redisProblems(values)]);
  const logger = pino({ level: "error" }, process.stderr);
  return {
    ...placesOf(values, env),
    redis: redisAddressOf(values),
    writeReplicas: values.redisWriteReplicas,
    clock,
    logger,
  };
}

async function passphraseFrom(env: Environment, { passphraseFile }: BackupOptions, twice: boolean): Promise<string> {
  if (passphraseFile)
    return (await readFile(passphraseFile, "utf8").catch(failing("The passphrase cannot be read"))).replace(
      /\r?\n$/,
      "",
    );
  if (env.SENTINEL_BACKUP_PASSPHRASE) return env.SENTINEL_BACKUP_PASSPHRASE;
  if (!process.stdin.isTTY)
    throw new UserError(
      "A passphrase is needed. Set SENTINEL_BACKUP_PASSPHRASE, or name a file with --passphrase-file.",
    );
  const questions = twice ? ["Passphrase: ", "Once more: "] : ["Passphrase: "];
  const [passphrase = "", repeated = passphrase] = await askEach({ process }, questions, true);
  if (passphrase === repeated) return passphrase;
  throw new UserError("The two passphrases differ. Try again.");
}

function summaryOf({ entries, audit, createdAt, version }: Archive): string {
  const objects = entries.filter(([collection]) => kinds.some(({ plural }) => plural === collection)).length;
  return `${objects} objects, ${audit.length} audit entries and the keys, as of ${createdAt} (Sentinel ${version})`;
}

async function writeOut(bytes: Buffer): Promise<void> {
  const { stdout } = process;
  // Where it is a file, the stream takes a write that a full disk cut short for a whole one.
  if (fstatSync(stdout.fd).isFile()) return writeFileSync(stdout.fd, bytes);
  await new Promise<void>((done, fail) =>
    stdout.on("error", fail).write(bytes, (error) => (error ? fail(error) : done())),
  );
}

export async function runBackup(file: string, options: BackupOptions, env: Environment): Promise<void> {
  const site = siteOf(env);
  if (file === "-" && process.stdout.isTTY)
    throw new UserError("A backup is not text. Redirect the output, or name a file. With docker exec, leave out -t.");
  if (file !== "-" && !options.force && existsSync(file))
    throw new UserError(`${file} exists. Name another file, or add --force to replace it.`);
  const passphrase = await passphraseFrom(env, options, true);
  if (passphrase.length < shortestPassphrase)
    throw new UserError(
      `The passphrase guards the keys to every host. Give it ${shortestPassphrase} characters or more.`,
    );
  const archive = await backUp(site).catch(failing("The server's state cannot be read"));
  const bytes = await pack(archive, passphrase);
  if (file === "-") await writeOut(bytes).catch(failing("The backup cannot be written"));
  else await writeDurably(resolve(file), bytes).catch(failing(`${file} cannot be written`));
  say(`Backed up ${summaryOf(archive)}. Without the passphrase it cannot be restored.`);
}

export async function runRestore(file: string, options: BackupOptions, env: Environment): Promise<void> {
  const site = siteOf(env);
  const bytes = await (file === "-" ? buffer(process.stdin) : readFile(file)).catch(failing(`${file} cannot be read`));
  checkWhole(bytes);
  const passphrase = await passphraseFrom(env, options, false);
  const archive = await unpack(bytes, passphrase);
  if (options.check) return say(`The backup is whole. It holds ${summaryOf(archive)}.`);
  const kept = await restore(site, archive, { force: options.force ?? false, passphrase }).catch(
    failing("The restore did not finish. Mend this, and run it again"),
  );
  if (kept) say(`What was here before is in ${kept}, under the same passphrase.`);
  say(`Restored ${summaryOf(archive)}. Start the server, at an address that its agents know.`);
}
