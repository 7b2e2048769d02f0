/** A seeded campaign of faults, on several hosts at once. Imports no test runner: the benchmark uses it too. */
import { planRound, type Round } from "./plan.js";
import { type Outcome, playRound } from "./round.js";
import { type Site, type SiteOptions, startSite } from "./site.js";

export interface CampaignOptions {
  seed: number;
  /** How many faults must inject while work is under way. */
  faults: number;
  hosts: number;
  /** Whether the service is a stack of two containers, with snapshots. It then runs on the current Docker alone. */
  stacks?: boolean;
  /** The number of the first round. */
  from?: number;
  onResult?(result: Result): void;
}

export interface Result extends Outcome {
  round: Round;
  site: SiteOptions;
}

const kinds = ["docker", "docker-containerd", "docker-20.10"] as const;
/** A fault that came too late is tried again, sooner. */
const maxTries = 5;

function siteOptions(host: number, stack: boolean): SiteOptions {
  return {
    stack,
    kind: kinds[host % (stack ? 2 : kinds.length)],
    restartPolicy: host % 2 ? "unless-stopped" : "always",
    movingTag: host % 4 >= 2,
  };
}

function sooner(round: Round, tries: number): Round {
  return tries === 0 ? round : { ...round, jitter: 0, phase: tries < 2 ? round.phase : "creating" };
}

/** Returns a result for every round that was played. A host with a violation is replaced by a new one. */
export async function runCampaign({
  seed,
  faults,
  hosts,
  stacks = false,
  from = 0,
  onResult,
}: CampaignOptions): Promise<Result[]> {
  const results: Result[] = [];
  const numbers = Array.from({ length: faults }, (_, at) => from + at);

  async function runHost(host: number) {
    const options = siteOptions(host, stacks);
    let site: Site | undefined;
    async function play(round: Round): Promise<Outcome> {
      try {
        site ??= await startSite(options);
      } catch (error) {
        return { violations: [`The host could not be set up. ${error}`] };
      }
      return playRound(site, round);
    }

    try {
      for (const number of numbers.filter((each) => each % hosts === host)) {
        for (let tries = 0; tries < maxTries; tries++) {
          const round = sooner(planRound(seed, number), tries);
          const result = { ...(await play(round)), round, site: options };
          results.push(result);
          onResult?.(result);
          if (result.violations.length > 0) {
            await site?.stop();
            site = undefined;
          }
          if (result.struck || result.violations.length > 0) break;
        }
      }
    } finally {
      await site?.stop();
    }
  }

  const endings = await Promise.allSettled(Array.from({ length: hosts }, (_, host) => runHost(host)));
  for (const ending of endings) if (ending.status === "rejected") throw ending.reason;
  return results;
}

/** All that is needed to understand a violation, and to play its round again. */
export function describeViolation({ seed, hosts, stacks }: CampaignOptions, result: Result): string {
  const { round, site, struck, violations, evidence } = result;
  return [
    `VIOLATION in round ${round.number} of seed ${seed}: ${violations.join(" ")}`,
    `Release: ${round.release}. Fault: ${round.fault}, in phase ${struck ?? "none"}. Host: ${JSON.stringify(site)}`,
    `Play it again with: npm run bench -- faults seed=${seed} hosts=${hosts} from=${round.number} faults=1${stacks ? " stacks=1" : ""}`,
    evidence,
  ].join("\n");
}
