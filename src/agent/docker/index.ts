/** A Docker engine as typed calls, and a live inventory of its containers. Imports only api, disk and proto. */
export { type DockerAddress, parseAddress } from "./client/address.js";
export {
  findFiles,
  isEmptyFolder,
  listChangedPaths,
  readFile,
  statPath,
  writeFile,
} from "./client/archive.js";
export { Docker } from "./client/docker.js";
export { DockerUnavailableError, ignoreNotFound, ignoreRefusal, isOutOfResources, isRefusal } from "./client/errors.js";
export { helperLabel, readHostFile, removeHelper, trialStart, withHostPaths } from "./client/helper-containers.js";
export { parseLossless } from "./client/json.js";
export { demultiplex, type Output, parseJsonLines, Tail } from "./client/streams.js";
export { hasRandomPort, hasSelfLabel, isComposeManaged } from "./inventory/findings.js";
export { type ContainerWithImage, Inventory } from "./inventory/inventory.js";
export { capabilityName, isNoNewPrivileges, postureOf } from "./inventory/posture.js";
export { readOwnContainerId } from "./inventory/self.js";
export { digestOf, isUpdatable, platformOf, repositoryOf } from "./references.js";
export {
  findContainer,
  findDependants,
  findDependencies,
  findDependencyNames,
  listRequiredRunning,
  namespaceModes,
  parseContainerMode,
  parseLink,
  sortByDependencies,
  stackOf,
} from "./relations.js";
export * from "./schemas.js";
