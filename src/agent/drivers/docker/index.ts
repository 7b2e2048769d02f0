/** How the container driver works on Docker. */

import type { Dialect } from "../container/dialect.js";
import { listInspectedRequirements } from "../container/requirements.js";
import { mayHideMac, readChosenMacs } from "./mac-addresses.js";

export const dockerDialect: Dialect = {
  name: "Docker",
  schedulesHealthChecks: true,
  resolvesSettingsAtStart: true,
  statsFileMounts: true,
  showsChosenMac: true,
  canFence: true,
  logsEveryStop: true,
  mayRefuseRestartPolicy: false,

  async readHiddenSettings(docker, containers) {
    const { api } = await docker.daemon();
    return Promise.all(containers.map((each) => (mayHideMac(each, api) ? readChosenMacs(docker, each) : each)));
  },
  describeUnreadableSettings(container, { api }) {
    const { Name, State, ChosenMacs } = container;
    const hasStopped = !State.Running && Date.parse(State.StartedAt) > 0;
    if (!hasStopped || ChosenMacs || !mayHideMac(container, api)) return undefined;
    return `Docker does not show the MAC addresses of ${Name} while it is stopped. Start it.`;
  },
  listRequirements: listInspectedRequirements,

  adjustSpec: (spec) => spec,
  repointSpec: (spec) => spec,
  create: (docker, name, spec, platform) => docker.create(name, spec, platform),
  findLostSettings: async () => [],
  stop: ({ docker }, container, stopSignal) => docker.stop(container, stopSignal),

  async explainExit(_docker, { State, HostConfig }, { event, hasStopCode }) {
    if (event) return { requested: event.requested };
    if (State.Running || State.OOMKilled) return { requested: false };
    // Docker would have restarted it after a crash.
    const wouldRestart = ["always", "unless-stopped"].includes(HostConfig.RestartPolicy?.Name ?? "");
    return { requested: wouldRestart || hasStopCode };
  },
};
