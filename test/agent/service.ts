/** A service on a published port, whose next release a test makes fail when it chooses. */
import { randomUUID } from "node:crypto";
import { expect, vi } from "vitest";
import { toDuration } from "../../src/proto/index.js";
import type { ImageOptions } from "../lab/index.js";
import { until } from "../lab/processes.js";
import { type Agent, type RequestOptions, type Rig, requestFor } from "./rig.js";

let nextPort = 20_000;

export const serve = (page: string) => `echo ${page} > /www/index.html; httpd -p 80 -h /www`;
export const idle = "while :; do sleep 3600 & wait $!; done";
/** Shell code that goes on once the test has called `trigger()`. */
export const onTrigger = "until test -e /tmp/trigger; do sleep 0.1; done; rm /tmp/trigger";

/** A release that runs this shell code, and ends at once when it is asked to. */
export function release(...script: string[]): ImageOptions {
  return { cmd: ["sh", "-c", ["trap 'exit 0' TERM", ...script].join("; ")] };
}

export interface Scenario {
  old?: ImageOptions;
  next?: ImageOptions;
  flags?: string;
  /** Publishes no port, so that what it serves is asked from inside. */
  unpublished?: boolean;
  request?: RequestOptions;
}

const probe = (action, more = {}) => ({
  ...{ action, initialDelaySeconds: 0, periodSeconds: 1, timeoutSeconds: 5, failureThreshold: 2 },
  ...more,
});
export const httpProbe = (path: string, more = {}) =>
  probe({ $case: "http", value: { port: 80, path, https: false, headers: {}, ...more } });
export const tcpProbe = (port: number) => probe({ $case: "tcp", value: { port } });
export const execProbe = (...command: string[]) => probe({ $case: "exec", value: { command } });

/** It ends as soon as the release fails, so its length costs nothing. */
export const longProbation: RequestOptions = { probation: toDuration(240_000) };

export async function deploy(rig: Rig, scenario: Scenario) {
  const port = nextPort++;
  const name = `app${port}`;
  const [one, two] = [await rig.publish(name, "1", scenario.old), await rig.publish(name, "2", scenario.next)];
  const published = scenario.unpublished ? "" : `-p ${port}:80`;
  const id = await rig.run(name, one, `${published} --stop-timeout 3 ${scenario.flags ?? ""}`);
  const answer = () =>
    (scenario.unpublished ? rig.exec(name, "cat /www/index.html") : rig.host.fetch(port)).catch(() => "nothing");
  const serves = (page: string) =>
    vi.waitFor(async () => expect(await answer()).toBe(page), { interval: 200, timeout: 60_000 });
  await serves("1");
  return {
    ...{ name, port, id, one, two, answer, serves },
    ...updatesOf(name, two, scenario.request),
    trigger: () => rig.host.cli("exec", "-d", name, "touch", "/tmp/trigger"),
    /** Once the replacement has been started, under the service's name. */
    replaced: () =>
      until("the replacement to start", async () => {
        const found = await rig.inspect(name).catch(() => undefined);
        return found?.Id !== id && found?.State.Running;
      }),
    /** From exactly one container, of that image. */
    async expectServing(page: "1" | "2") {
      await serves(page);
      expect(await rig.family(name)).toEqual([`${name} running`]);
      expect((await rig.inspect(name)).Config.Image).toBe((page === "1" ? one : two).image);
    },
  };
}

/** One update of a container, and what the agent says of it. */
export function updatesOf(name: string, target, options: RequestOptions = {}) {
  const requestId = randomUUID();
  return {
    requestId,
    update(agent: Agent) {
      agent.engine.update(requestId, requestFor(name, target, options));
      return agent.result(requestId);
    },
    /** The result that ends its probation. */
    probationResult: (agent: Agent) =>
      until(
        `the end of the probation of ${name}`,
        () =>
          agent.engine.results().find(({ follows, outcome }) => follows === requestId && outcome !== "rolling-back"),
        200_000,
      ),
  };
}

export type Service = Awaited<ReturnType<typeof deploy>>;
