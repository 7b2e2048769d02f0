import type { Enrollment, Objects, Replicas } from "../apiserver/index.js";
import type { RuntimeContext } from "../client/runtime/index.js";
import type { Authority } from "../crypto/pki/index.js";
import type { RegistryCredentials } from "../proto/index.js";

export interface GatewayContext extends RuntimeContext {
  authority: Authority;
  objects: Objects;
  enrollment: Enrollment;
  /** Absent on a single server. */
  replicas?: Replicas;
  /** The credentials for an image's registry. They go to an agent only with the pull that needs them. */
  pullCredentials(image: string): Promise<RegistryCredentials | undefined>;
  /** What a tag points to at its registry now. Undefined if that cannot be found out. */
  resolveDigest(image: string): Promise<string | undefined>;
}
