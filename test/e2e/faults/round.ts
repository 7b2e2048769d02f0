/** One round: a release goes out, a fault strikes, and the service is checked once all is quiet. */
import { setTimeout as delay } from "node:timers/promises";
import { Container, ContainerUpdate, isApiError } from "../../../src/api/index.js";
import { pathOf } from "../../../src/client/http.js";
import { check } from "./checks.js";
import { faults } from "./faults.js";
import { type Phase, phases } from "./phases.js";
import type { Round } from "./plan.js";
import type { Site } from "./site.js";

export interface Outcome {
  /** What the agent was doing when the fault took hold. Undefined if the fault came too late to count. */
  struck?: Phase;
  /** The attempt's phase and reason. */
  ending?: string;
  violations: string[];
  /** After a violation, the state of the site and its logs. */
  evidence?: string;
}

const recoveryTimeout = 120_000;
/** For an engine that is still starting containers when the agent has nothing left to do. */
const answerTimeout = 20_000;

/** Tries while the server is away or refuses. */
async function retry<T>(what: string, attempt: () => Promise<T | undefined | false>): Promise<T> {
  let refusal = "";
  for (const deadline = Date.now() + recoveryTimeout; Date.now() < deadline; await delay(200)) {
    const value = await attempt().catch((error) => {
      if (!isApiError(error)) throw error;
      refusal = ` The server last said: ${error.message}`;
    });
    if (value) return value;
  }
  throw new Error(`${what} within ${recoveryTimeout / 1000} seconds.${refusal}`);
}

async function startUpdate({ fleet: { client } }: Site, digests: string[]) {
  await retry("No scan was accepted", () => client.request("POST", "/api/scan"));
  const { metadata } = await retry("The update could not be started", async () => {
    const { update } = (await client.get(Container, "host.web")).status;
    const offered = (update.stack?.members ?? [update]).map(({ digest }) => digest);
    if (update.state !== "Available" || offered.join() !== digests.join()) return undefined;
    return (await client.request("POST", pathOf(Container, "host.web", "update"))) as ContainerUpdate;
  });
  return metadata.name;
}

/** The attempt, if both the server and the agent have done with it. */
async function finished(site: Site, name: string) {
  if (site.phase()) return undefined;
  const attempt = await site.fleet.client.get(ContainerUpdate, name);
  const { phase, probation } = attempt.status;
  const open = ["Pending", "Running"].includes(phase) || (probation && !probation.finishedAt);
  return open || site.phase() ? undefined : attempt;
}

/** False if the update ended first. */
async function reachPhase(site: Site, round: Round, name: string) {
  for (let looks = 1, deadline = Date.now() + recoveryTimeout; Date.now() < deadline; looks++) {
    const phase = site.phase();
    const reached = phase && phases.indexOf(phase) >= phases.indexOf(round.phase);
    if (round.fault === "stalled pull" ? site.proxy.isStalling() : reached) return true;
    if (looks % 25 === 0 && (await finished(site, name))) return false;
    await delay(20);
  }
  throw new Error("The update hung before any fault had struck.");
}

async function gatherEvidence({ engine, agent, fleet }: Site, agentLogFrom: number) {
  const attempts = await fleet.client.list(ContainerUpdate).then(({ items }) => {
    const latest = items.toSorted((a, b) => a.metadata.creationTimestamp.localeCompare(b.metadata.creationTimestamp));
    return latest.slice(-2).map(({ spec, status }) => JSON.stringify({ spec, status }));
  }, String);
  const tail = (log: string, lines: number) => log.trimEnd().split("\n").slice(-lines).join("\n");
  return Object.entries({
    "docker ps -a": await engine.client(["timeout", "60", "docker", "ps", "-a"]).catch(String),
    "the last attempts": [attempts].flat().join("\n"),
    "the agent's log": tail(agent.log().slice(agentLogFrom), 80),
    "the server's log": tail(fleet.server().output(), 10),
    "the engine's log": tail(engine.log().replace(/^.*(level=info|stp_state|port state|epoll wait).*\n/gm, ""), 10),
  })
    .map(([title, text]) => `--- ${title}\n${text}`)
    .join("\n");
}

export async function playRound(site: Site, round: Round): Promise<Outcome> {
  const agentLogFrom = site.agent.log().length;
  const outcome: Outcome = { violations: [] };
  let times = "";
  try {
    const { page, digests } = await site.publish(round.release);
    if (round.fault === "stalled pull") site.proxy.stall();
    const name = await startUpdate(site, digests);
    if (await reachPhase(site, round, name)) {
      await delay(round.jitter);
      const before = site.phase();
      await faults[round.fault].inject(site);
      outcome.struck = before && site.phase();
      times = `The fault took hold at ${new Date().toISOString()}`;
      await delay(round.duration);
      await faults[round.fault].end(site, round);
      times += `, and had ended by ${new Date().toISOString()}.\n`;
    }
    site.proxy.resume();

    const settle = () => retry("The update did not end", () => finished(site, name));
    let attempt = await settle();
    for (const deadline = Date.now() + answerTimeout; ; attempt = await settle()) {
      outcome.ending = [attempt.status.phase, attempt.status.reason].filter(Boolean).join(" ");
      outcome.violations = await check(site, { kind: round.release, page }, attempt);
      if (outcome.violations.length === 0 || Date.now() > deadline) break;
      await delay(500);
    }
  } catch (error) {
    outcome.violations.push(String(error));
  }
  if (outcome.violations.length > 0) outcome.evidence = times + (await gatherEvidence(site, agentLogFrom));
  return outcome;
}
