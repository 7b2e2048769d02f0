/** Reads the manifests of a GitRepository and commits to it, with the real git. */
export { type Branch, commitTo, fetchBranch, findBaseBranch, type NewCommit } from "./branches.js";
export { type Commit, fetchCommit } from "./commits.js";
export { oneLine, SyncError } from "./errors.js";
export { Forge } from "./forge.js";
export { type Git, withGit } from "./git.js";
export { limits } from "./limits.js";
