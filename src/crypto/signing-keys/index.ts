/** Which signing key does what, and when. The routes and the controller both go by this. Imports only api. */
import { hour, parseDuration, type Settings, type SigningKey } from "../api/index.js";

export type JwtSettings = Settings["spec"]["jwt"];

export interface Term {
  key: SigningKey;
  phase: SigningKey["status"]["phase"];
  start: number;
  /** When its successor takes over. Infinity while it has none. */
  end: number;
  /** When it stops verifying. */
  expiry: number;
}

/** Oldest first. */
export function termsOf(keys: readonly SigningKey[], { gracePeriod }: JwtSettings, now: number): Term[] {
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

/** A successor is published this long before it signs, so that those who cache the key set have it in time. */
export function noticeOf({ rotationInterval }: JwtSettings): number {
  return Math.min(hour, parseDuration(rotationInterval) / 2);
}

/** The same for all who see the same keys, so that of two replicas that both want a new one, only one makes it. */
export function nextKeyName(keys: readonly SigningKey[]): string {
  const numbers = keys.map(({ metadata }) => Number(/^key-(\d{1,9})$/.exec(metadata.name)?.[1] ?? 0));
  return `key-${Math.max(0, ...numbers) + 1}`;
}
