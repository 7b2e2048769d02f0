/** What the routes and strategies here are given: the apiserver's services, and the options for signing in. */
import type { Call, Route, Services } from "../apiserver/http/route.js";
import type { RelyingParty } from "./passkey/webauthn.js";
import type { PasswordHasher } from "./password/hasher.js";

/** How the environment configures signing in. */
export interface SignInOptions {
  /** If false, every request is an admin's. */
  enabled: boolean;
  passwords: PasswordHasher;
  sessionLifetime: number;
  /** Undefined follows the browser's scheme. */
  cookieSecure: boolean | undefined;
  /** Undefined if passkeys are off. */
  relyingParty: RelyingParty | undefined;
  /** The web port as the server's own machine reaches it, for links where there is no public URL. */
  localUrl: string;
}

/** What the setup page is given, to make this machine an agent of another server. */
export interface AgentRequest {
  serverAddress: string;
  token: string;
  hostName?: string;
}

export interface AuthServices extends Services {
  signIn: SignInOptions;
  /** Enrolls this machine, after which the server stops and the agent starts. Throws an ApiError if it cannot. */
  becomeAgent(request: AgentRequest): Promise<void>;
}

export type AuthCall = AuthServices & Call;
export type AuthRoute = Route<AuthCall>;
