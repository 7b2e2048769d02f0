/** All that the container driver does differently on Docker and on Podman. */

import type { Daemon, Docker, Image, Inspection, Spec } from "../../docker/index.js";
import type { HealthContext, HealthDialect } from "../../health/index.js";
import type { Requirements } from "./requirements.js";

export interface Dialect extends HealthDialect {
  name: "Docker" | "Podman";

  /** Adds the settings that inspect does not show, keeping the order. A container whose settings cannot be read is unchanged. */
  readHiddenSettings(docker: Docker, containers: readonly Inspection[]): Promise<Inspection[]>;
  /** A message, if a replacement would lack settings that `readHiddenSettings` could not read. */
  describeUnreadableSettings(container: Inspection, daemon: Daemon): string | undefined;
  listRequirements(container: Inspection): Requirements;

  /** Completes the spec derived from `container`. In a rollback that is an earlier container than `current`. */
  adjustSpec(spec: Spec, from: { container: Inspection; image: Image; current: Inspection; daemon: Daemon }): Spec;
  /** Applies `follow` to the container IDs in what `adjustSpec` added. */
  repointSpec(spec: Spec, follow: (id: string) => string): Spec;
  create(docker: Docker, name: string, spec: Spec, platform: string): Promise<string>;
  /** The names of the hidden settings that a container just created from this spec lacks. */
  findLostSettings(docker: Docker, spec: Spec, created: Inspection): Promise<string[]>;
  /** Stops a container so that its restart policy does not start it again. */
  stop(context: HealthContext, container: Inspection, stopSignal?: string): Promise<void>;

  /** It looks up devices, log drivers and the like when a container starts, and not when it is created. */
  resolvesSettingsAtStart: boolean;
  /** It can stat a bind mount of a single file. */
  statsFileMounts: boolean;
  /** `Config.MacAddress` tells whether the main network's address was chosen, up to `lastApiWithChosenMac`. */
  showsChosenMac: boolean;
  /** It lets a stopped container join a network that does not exist. See fence.ts. */
  canFence: boolean;
  /** An exit with no stop among its events was not requested. */
  logsEveryStop: boolean;
  /** An update may go on if the engine refuses to change a restart policy. */
  mayRefuseRestartPolicy: boolean;
}
