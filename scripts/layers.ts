// The direction of imports in src/. "npm run lint" checks it, with scripts/check-layers.ts.

const api = ["api", "api/schema", "api/manifest"];
const crypto = ["crypto", "crypto/pki"];
const client = ["client", "client/runtime"];
const adapters = ["adapters", "adapters/compose", "adapters/disk", "adapters/proxy"];

/**
 * What each folder may import besides itself, from the lowest to the highest. A file belongs to the longest name that
 * its path starts with. The agent, sentinelctl and the dashboard must load none of the server's dependencies, which is
 * why the subfolders that they need are listed apart.
 */
export const layers: Record<string, string[]> = {
  api: [],
  "api/schema": ["api"],
  "api/manifest": ["api", "api/schema"],
  proto: [],
  client: ["api"],
  rollout: ["api", "api/schema"],
  "client/runtime": ["api", "client", "rollout"],
  "adapters/compose": ["api"],
  "adapters/disk": ["api"],
  "adapters/proxy": ["api"],
  "crypto/pki": ["api", "adapters/disk"],
  crypto: ["api", "adapters/disk", "crypto/pki"],
  store: ["api", "adapters/disk"],
  adapters: [...api, ...crypto, "adapters/disk", "adapters/proxy", "rollout"],
  apiserver: [...api, ...crypto, ...adapters, "client", "rollout", "store"],
  auth: [...api, ...crypto, ...adapters, "client", "rollout", "store", "apiserver"],
  gateway: ["api", "proto", ...crypto, ...client, "rollout", "apiserver"],
  controllers: [...api, ...crypto, ...adapters, ...client, "rollout", "apiserver", "auth"],
  agent: ["api", "proto", "adapters/compose", "adapters/disk", "adapters/proxy", "crypto/pki"],
  server: [
    ...[...api, "proto", ...crypto, ...adapters, ...client, "rollout", "store"],
    ...["apiserver", "auth", "gateway", "controllers", "agent"],
  ],
  cli: [...api, "adapters/disk", "client"],
  dashboard: [...api],
  bin: ["api", "adapters/disk", "adapters/proxy", "agent", "server", "cli"],
};

/** Packages that only these folders may import. */
export const packageOwners: Record<string, string[]> = {
  redis: ["store"],
  undici: ["adapters"],
  express: ["apiserver", "auth", "server"],
  dockerode: ["agent"],
  "@grpc/grpc-js": ["proto", "gateway", "agent"],
};

/** Folders that run in a browser, and so import nothing of Node.js. */
export const browserLayers = ["api", "dashboard"];

/** Folders that every program loads, and so import no package. */
export const packageFreeLayers = ["api"];
