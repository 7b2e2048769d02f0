/** `sentinel backup` and `sentinel restore`. They print to standard error, since the file may be on standard output. */
import { existsSync, fstatSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { resolve } from "node:path";
import { buffer } from "node:stream/consumers";
import { pino } from "pino";
import type { Environment } from "../adapters/disk/data-dir.js";
import { writeDurably } from "../adapters/disk/index.js";
import { systemClock as clock, kinds, messageOf, UserError } from "../api/index.js";
import { askEach } from "../cli/terminal/prompt.js";
import {
  type Archive,
  backUp,
  type Installation,
  pack,
  restore,
  unpack,
  verifyChecksum,
} from "../server/backup/index.js";
import {
  readVariables,
  redisAddressOf,
  redisProblems,
  resolveLocations,
  serverVariables,
  throwIfInvalid,
} from "../server/config/index.js";

export interface BackupOptions {
  passphraseFile?: string;
  force?: boolean;
  check?: boolean;
}

const minPassphraseLength = 12;

const print = (line: string): void => void process.stderr.write(`${line}\n`);

function rethrowAs(what: string): (cause: unknown) => never {
  return (cause) => {
    throw cause instanceof UserError ? cause : new UserError(`${what}: ${messageOf(cause)}`, { cause });
  };
}

function readInstallation(env: Environment): Installation {
  const { values, problems } = readVariables(serverVariables, env);
  throwIfInvalid([...problems, ...redisProblems(values)]);
  const logger = pino({ level: "error" }, process.stderr);
  return {
    ...resolveLocations(values, env),
    redis: redisAddressOf(values),
    writeReplicas: values.redisWriteReplicas,
    hasGivenKeys: Boolean(values.encryptionKey || values.encryptionKeyFile),
    clock,
    logger,
  };
}

async function readPassphrase(env: Environment, { passphraseFile }: BackupOptions, confirm: boolean): Promise<string> {
  if (passphraseFile)
    return (await readFile(passphraseFile, "utf8").catch(rethrowAs("The passphrase cannot be read"))).replace(
      /\r?\n$/,
      "",
    );
  if (env.SENTINEL_BACKUP_PASSPHRASE) return env.SENTINEL_BACKUP_PASSPHRASE;
  if (!process.stdin.isTTY)
    throw new UserError(
      "A passphrase is needed. Set SENTINEL_BACKUP_PASSPHRASE, or name a file with --passphrase-file.",
    );
  const questions = confirm ? ["Passphrase: ", "Repeat the passphrase: "] : ["Passphrase: "];
  const [passphrase = "", repeated = passphrase] = await askEach({ process }, questions, true);
  if (passphrase === repeated) return passphrase;
  throw new UserError("The two passphrases differ. Try again.");
}

function summarize({ entries, audit, createdAt, version }: Archive): string {
  const objects = entries.filter(([collection]) => kinds.some(({ plural }) => plural === collection)).length;
  return `${objects} objects, ${audit.length} audit entries and the keys, as of ${createdAt} (Sentinel ${version})`;
}

async function writeToStdout(bytes: Buffer): Promise<void> {
  const { stdout } = process;
  // On a file, the stream reports a partial write to a full disk as a success.
  if (fstatSync(stdout.fd).isFile()) return writeFileSync(stdout.fd, bytes);
  await new Promise<void>((done, fail) =>
    stdout.on("error", fail).write(bytes, (error) => (error ? fail(error) : done())),
  );
}

export async function runBackup(file: string, options: BackupOptions, env: Environment): Promise<void> {
  const installation = readInstallation(env);
  if (file === "-" && process.stdout.isTTY)
    throw new UserError("A backup is not text. Redirect the output, or name a file. With docker exec, leave out -t.");
  if (file !== "-" && !options.force && existsSync(file))
    throw new UserError(`${file} exists. Name another file, or add --force to replace it.`);
  const passphrase = await readPassphrase(env, options, true);
  if (passphrase.length < minPassphraseLength)
    throw new UserError(
      `The passphrase guards the keys to every host. Give it ${minPassphraseLength} characters or more.`,
    );
  const archive = await backUp(installation).catch(rethrowAs("The server's state cannot be read"));
  const bytes = await pack(archive, passphrase);
  if (file === "-") await writeToStdout(bytes).catch(rethrowAs("The backup cannot be written"));
  else await writeDurably(resolve(file), bytes).catch(rethrowAs(`${file} cannot be written`));
  print(`Backed up ${summarize(archive)}. Without the passphrase it cannot be restored.`);
}

export async function runRestore(file: string, options: BackupOptions, env: Environment): Promise<void> {
  const installation = readInstallation(env);
  const bytes = await (file === "-" ? buffer(process.stdin) : readFile(file)).catch(
    rethrowAs(`${file} cannot be read`),
  );
  verifyChecksum(bytes);
  const passphrase = await readPassphrase(env, options, false);
  const archive = await unpack(bytes, passphrase);
  if (options.check) return print(`The backup is intact. It holds ${summarize(archive)}.`);
  const safetyBackup = await restore(installation, archive, { force: options.force ?? false, passphrase }).catch(
    rethrowAs("The restore did not finish. Fix this, and run it again"),
  );
  if (safetyBackup) print(`What was here before is in ${safetyBackup}, under the same passphrase.`);
  print(`Restored ${summarize(archive)}. Start the server, at an address that its agents know.`);
}
