/** The checks that the server and the agent share. */
import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { access, constants, statfs } from "node:fs/promises";
import { dirname } from "node:path";
import { promisify } from "node:util";
import * as v from "valibot";
import { Docker, parseAddress } from "../../agent/docker/index.js";
import { type Clock, codeOf } from "../../api/index.js";
import { checkClockSkew, checkTimeout, type Finding, fail, ok, warn } from "./findings.js";

const mebibyte = 2 ** 20;

export async function checkFolder(folder: string, variable: string): Promise<Finding[]> {
  let nearest = folder;
  while (!existsSync(nearest)) nearest = dirname(nearest);
  const errorCode = await access(`${nearest}/`, constants.R_OK | constants.W_OK | constants.X_OK).catch(codeOf);
  if (errorCode)
    return [
      fail(
        "folder",
        `${nearest} cannot be written (${errorCode}). Set ${variable} to a folder that this user can write.`,
      ),
    ];
  const { bavail, bsize } = await statfs(nearest);
  const free = Math.floor((bavail * bsize) / mebibyte);
  if (free < 100) return [warn("folder", `${folder} has ${free} MiB free. Make room on that disk.`)];
  return [ok("folder", `${folder} ${nearest === folder ? "can be written" : "will be made"}, with ${free} MiB free.`)];
}

/** Undefined if it is not on the PATH. */
export function readVersion(program: string): Promise<string | undefined> {
  return promisify(execFile)(program, ["--version"], { timeout: checkTimeout }).then(
    ({ stdout }) => /\d+\.\d+(\.\d+)?/.exec(stdout)?.[0],
    () => undefined,
  );
}

const infoSchema = v.object({ ServerVersion: v.string(), SystemTime: v.string() });

export async function checkDocker(address: string, clock: Clock): Promise<Finding[]> {
  const { transport } = new Docker(parseAddress(address), clock, AbortSignal.timeout(checkTimeout));
  const { ServerVersion, SystemTime } = await transport.read(infoSchema, { path: "/info" });
  return [
    ok("docker", `Engine ${ServerVersion} answers.`),
    checkClockSkew("the Docker engine", Date.parse(SystemTime), clock.now()),
  ];
}

/** Finds nothing on a machine without systemd. */
export async function checkTimeSync(): Promise<Finding[]> {
  const query = ["show", "--property=NTPSynchronized", "--value"];
  const reply = await promisify(execFile)("timedatectl", query, { timeout: checkTimeout }).catch(() => undefined);
  if (!reply) return [];
  return reply.stdout.trim() === "yes"
    ? [ok("clock", "It is synchronised.")]
    : [warn("clock", 'It is not synchronised. Run "timedatectl set-ntp true".')];
}
