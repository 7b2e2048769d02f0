/** The rotation schedule of the JWT signing keys, which the routes and the controller share. */
import { hour, parseDuration, type Settings, type SigningKey } from "../../api/index.js";

export type JwtSettings = Settings["spec"]["jwt"];

export interface KeySchedule {
  key: SigningKey;
  phase: SigningKey["status"]["phase"];
  start: number;
  /** When the next key starts signing. Infinity if there is none yet. */
  end: number;
  /** When it stops verifying. */
  expiry: number;
}

/** Oldest first. */
export function scheduleKeys(keys: readonly SigningKey[], { gracePeriod }: JwtSettings, now: number): KeySchedule[] {
  const started = keys
    .filter(({ metadata }) => !metadata.deletionTimestamp)
    .map((key) => ({ key, start: Date.parse(key.spec.activeFrom ?? key.metadata.creationTimestamp) }))
    .sort((one, other) => one.start - other.start || (one.key.metadata.name < other.key.metadata.name ? -1 : 1));
  return started.map(({ key, start }, at) => {
    const end = started[at + 1]?.start ?? Infinity;
    const phase = now < start ? "Pending" : now < end ? "Active" : "Retired";
    return { key, phase, start, end, expiry: end + parseDuration(gracePeriod) };
  });
}

/** The next key is published this long before it signs, so that clients that cache the key set have it in time. */
export function publishLeadTime({ rotationInterval }: JwtSettings): number {
  return Math.min(hour, parseDuration(rotationInterval) / 2);
}

/** Derived from the existing keys, so that if two replicas both create the next key, only one succeeds. */
export function nextKeyName(keys: readonly SigningKey[]): string {
  const numbers = keys.map(({ metadata }) => Number(/^key-(\d{1,9})$/.exec(metadata.name)?.[1] ?? 0));
  return `key-${Math.max(0, ...numbers) + 1}`;
}
