/** How the container driver works on Podman. It copies containers through the libpod API, as the Docker API hides much. */

import { isOutOfResources, isRefusal } from "../../docker/index.js";
import type { Dialect } from "../container/dialect.js";
import { findLostSettings } from "./compare.js";
import { copyReferences, readConfigs, repointConfig } from "./config.js";
import { explainExit } from "./exits.js";
import { createContainer } from "./generator.js";
import { listRequirements, withPodmanConfig } from "./settings.js";
import { stopContainer } from "./stop.js";

export const podmanDialect: Dialect = {
  name: "Podman",
  schedulesHealthChecks: false,
  resolvesSettingsAtStart: false,
  statsFileMounts: false,
  showsChosenMac: false,
  canFence: false,
  logsEveryStop: false,
  // Before 5.1 it cannot change a policy. Nor has it a daemon whose restart would start the original.
  mayRefuseRestartPolicy: true,

  async readHiddenSettings(docker, containers) {
    const configs = await readConfigs(docker, containers).catch((error: unknown) => {
      if (!isRefusal(error) || isOutOfResources(error)) throw error;
    });
    return containers.map((container) => withPodmanConfig(container, configs?.get(container.Id)));
  },
  describeUnreadableSettings({ Name, PodmanConfig }) {
    const remedy =
      "Sentinel needs the libpod API, and Podman's SQLite database: run podman system migrate --migrate-db.";
    return PodmanConfig ? undefined : `Podman's stored settings of ${Name} cannot be read. ${remedy}`;
  },
  listRequirements,

  adjustSpec(spec, { container, image, current, daemon }) {
    const hostConfig = { ...spec.hostConfig };
    if (daemon.cgroupV2) hostConfig.MemorySwappiness = undefined;
    if (hostConfig.NanoCpus) Object.assign(hostConfig, { CpuQuota: undefined, CpuPeriod: undefined });
    const stored = container.PodmanConfig;
    // The containers that an earlier configuration refers to may have been replaced since.
    const config = stored && current.PodmanConfig ? copyReferences(current.PodmanConfig, stored) : stored;
    return { ...spec, hostConfig, podman: config && { config, image } };
  },
  repointSpec({ podman, ...spec }, follow) {
    return { ...spec, podman: podman && { ...podman, config: repointConfig(podman.config, follow) } };
  },
  create(docker, name, { podman, ...spec }, platform) {
    // Only a rollback goes on without the stored configuration.
    return podman ? createContainer(docker, name, { ...spec, podman }) : docker.create(name, spec, platform);
  },
  async findLostSettings(docker, { podman, ...spec }, created) {
    if (!podman) return [];
    const stored = (await readConfigs(docker, [created])).get(created.Id);
    return stored ? findLostSettings({ ...spec, podman }, stored) : ["(they could not be read back)"];
  },
  stop: stopContainer,
  explainExit,
};
