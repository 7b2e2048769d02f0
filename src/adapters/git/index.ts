/** Fetches a commit of a GitRepository with the real git, and reads its manifests. */
export { type Commit, fetchCommit } from "./commits.js";
export { oneLine, SyncError } from "./errors.js";
export { withGit } from "./git.js";
export { limits } from "./limits.js";
