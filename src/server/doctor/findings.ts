import { X509Certificate } from "node:crypto";
import { day, formatDuration, messageOf, second } from "../../api/index.js";

export interface Finding {
  level: "ok" | "warn" | "fail";
  subject: string;
  text: string;
}

export const ok = (subject: string, text: string): Finding => ({ level: "ok", subject, text });
export const warn = (subject: string, text: string): Finding => ({ level: "warn", subject, text });
export const fail = (subject: string, text: string): Finding => ({ level: "fail", subject, text });

/** How long each check waits for an answer. */
export const checkTimeout = 10 * second;

/** Reports a check that throws as a failure, so that the others still run. */
export function runCheck(subject: string, check: () => Promise<Finding[]>): Promise<Finding[]> {
  return check().catch((error: unknown) => [fail(subject, messageOf(error))]);
}

export function checkCertificate(name: string, pem: string | Buffer, now: number, remedy: string): Finding {
  const { validFrom, validTo } = new X509Certificate(pem);
  const [from, to] = [Date.parse(validFrom), Date.parse(validTo)];
  const date = new Date(to).toISOString().slice(0, 10);
  if (now < from)
    return fail("clock", `${name} is not valid until ${new Date(from).toISOString()}. Check this machine's clock.`);
  if (now >= to) return fail("certificates", `${name} expired on ${date}. If the clock is right: ${remedy}`);
  if (to - now < 21 * day) return warn("certificates", `${name} expires on ${date}. ${remedy}`);
  return ok("certificates", `${name} is valid until ${date}.`);
}

export function checkClockSkew(other: string, theirs: number, now: number): Finding {
  const skew = Math.round(Math.abs(theirs - now) / second) * second;
  if (skew < 30 * second) return ok("clock", `It is within 30s of that of ${other}.`);
  const side = now > theirs ? "ahead of" : "behind";
  return warn("clock", `It is ${formatDuration(skew)} ${side} that of ${other}. Turn on time synchronisation on both.`);
}
