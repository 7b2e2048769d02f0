/** `sentinel doctor`: checks whether the server or the agent can run on this machine, whether or not it is running. */

import type { Environment } from "../../adapters/disk/data-dir.js";
import type { Clock } from "../../api/index.js";
import { type Finding, runCheck } from "./findings.js";

export type { Finding };

/** The findings are sorted by subject. */
export async function diagnose(role: "server" | "agent", env: Environment, clock: Clock): Promise<Finding[]> {
  const findings = await runCheck("settings", async () =>
    role === "server"
      ? (await import("./server.js")).diagnoseServer(env, clock)
      : (await import("./agent.js")).diagnoseAgent(env, clock),
  );
  return findings.toSorted((a, b) => a.subject.localeCompare(b.subject));
}

/** Control characters are removed, since a finding may quote a peer. */
export function formatFindings(findings: readonly Finding[]): string {
  const line = ({ level, subject, text }: Finding): string =>
    `${level.padEnd(5)} ${subject.padEnd(12)} ${text.replace(/\p{Cc}+\s*/gu, " ")}\n`;
  return findings.map(line).join("");
}
