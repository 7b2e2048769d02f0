/** The service that the campaign updates, in its sound and its bad releases. */
import type { ImageOptions } from "../../lab/index.js";

export type ReleaseKind = "sound" | "crashes at once" | "crashes late" | "never listens" | "turns unhealthy";

/** A late failure comes 2 seconds after the start: past the grace period, and well within the probation. */
export const health = { gracePeriod: "500ms", probation: "4s", timeout: "5s" };

/**
 * Each run of the service signs the ledger when it starts, ten times a second, and when it is stopped. Two that run at
 * once therefore leave their signatures interleaved. A line has 16 bytes, so a full disk never cuts one short.
 */
const prelude = `
read id < /proc/sys/kernel/random/uuid
sign() { echo "\${id:21}" >> /data/ledger; } 2>/dev/null
trap 'sign; exit 0' TERM
sign
rm -rf /dev/shm/*; mkdir /dev/shm/www; mkfifo /dev/shm/never; ln -s /data /anonymous /dev/shm/www
work() { for _ in $(seq $1); do read -t 0.1 <> /dev/shm/never; sign; done; }`;

const workForever = "while :; do work 600; done";
const crash = "echo 'fatal: this release is broken' >&2; exit 1";

/** Passes twice. Then the page goes, and it fails. */
const failingCheck = "echo >> /dev/shm/checks; [ $(wc -l < /dev/shm/checks) -le 2 ] || ! rm -f /dev/shm/www/index.html";

/** It needs no room on the disk, so a full one gives no cause to blame it. */
export function imageOf(kind: ReleaseKind, page: string): ImageOptions {
  const serve = `echo ${page} > /dev/shm/www/index.html; httpd -p 80 -h /dev/shm/www`;
  const scripts: Record<ReleaseKind, string[]> = {
    sound: [serve, workForever],
    "crashes at once": [crash],
    "crashes late": [serve, "work 20", crash],
    "never listens": [workForever],
    "turns unhealthy": [serve, workForever],
  };
  return {
    cmd: ["sh", "-c", [prelude, ...scripts[kind]].join("\n")],
    volumes: ["/anonymous"],
    healthCheck: kind === "turns unhealthy" ? { command: failingCheck, interval: 600, retries: 1 } : undefined,
  };
}
