import type { Passwords, RelyingParty } from "../../auth/index.js";

/** How the environment configures signing in. */
export interface SignInOptions {
  /** If false, every request is an admin's. */
  enabled: boolean;
  passwords: Passwords;
  loginLifetime: number;
  /** Undefined follows the browser's scheme. */
  cookieSecure: boolean | undefined;
  /** Undefined if passkeys are off. */
  relyingParty: RelyingParty | undefined;
  /** The web port as the server's own machine reaches it, for links where there is no public URL. */
  localUrl: string;
}
