import { Cron } from "croner";
import { memoize } from "../api/index.js";

/** The first time after an instant at which a valid cron expression fires. No zone means the machine's own. */
export function nextRun(schedule: string, timeZone: string | undefined, after: number): number | undefined {
  return new Cron(schedule, { timezone: timeZone }).nextRun(new Date(after))?.getTime();
}

const fires = memoize(256, (schedule) => {
  try {
    return nextRun(schedule, "UTC", Date.UTC(2024, 0)) !== undefined;
  } catch {
    // croner's way of refusing an expression.
    return false;
  }
});

/** Whether the text is a five-field cron expression, or a name such as @daily, that ever fires. */
export function isSchedule(text: string): boolean {
  return text.length <= 256 && /^(?:@[a-z]+|[^\s:]+(?:\s+[^\s:]+){4})$/.test(text) && fires(text);
}
