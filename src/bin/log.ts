import { type Logger, pino } from "pino";

/** One line for a person. Values are quoted as JSON, so that text from a container cannot send escape sequences to the terminal. */
function formatForTerminal(json: string): string {
  const { time, level, msg, ...fields } = JSON.parse(json);
  const pairs = Object.entries(fields).map(([key, value]) => ` ${key}=${JSON.stringify(value)}`);
  const line = `${new Date(time).toLocaleTimeString("en-GB")} ${String(level).toUpperCase().padEnd(5)} ${msg}${pairs.join("")}`;
  return `${line.replace(/\p{Cc}/gu, " ")}\n`;
}

export function createLogger(level: string, json: boolean = !process.stdout.isTTY): Logger {
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    { write: (line: string) => void process.stdout.write(json ? line : formatForTerminal(line)) },
  );
}
