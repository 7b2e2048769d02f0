/** A Docker engine as typed calls, and a live inventory of its containers. Imports only api, disk and proto. */
export { type DockerAddress, parseAddress } from "./address.js";
export { Docker } from "./docker.js";
export { DockerUnavailable, isRefusal } from "./errors.js";
export { hasRandomPort, isComposed, saysSelf } from "./findings.js";
export { type Held, Inventory } from "./inventory.js";
export { ownContainerId } from "./lifeline.js";
export { capabilityName, isNoNewPrivileges } from "./posture.js";
export { digestOf, isUpdatable, platformOf, repositoryOf } from "./references.js";
export { dependantsOf, findContainer, joinedIn, linkOf, namespaceModes, needsRunning } from "./relations.js";
export * from "./shapes.js";
export { type Output, outputOf, Tail } from "./streams.js";
