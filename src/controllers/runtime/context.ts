import type { Outbound } from "../../adapters/http/index.js";
import type { Logins } from "../../adapters/registry/index.js";
import type { Settings } from "../../api/index.js";
import type { Agents } from "../../apiserver/index.js";
import type { RuntimeContext } from "../../client/runtime/index.js";
import type { Authority } from "../../crypto/pki/index.js";
import type { Secrets } from "../../crypto/secrets/index.js";

export type Override = NonNullable<Settings["status"]["overrides"]>[number];

/** All that a controller may use. */
export interface Context extends RuntimeContext {
  /** The settings that the environment overrides. */
  overrides: readonly Override[];
  authority: Authority;
  secrets: Secrets;
  logins: Logins;
  /** For every request to the outside. */
  outbound: Outbound;
  /** The connected agents, on whichever replica. */
  agents(): Agents;
}
