import type { Holders, Peers } from "../store/index.js";

export { type Fence, FencedError, PeerLostError, type Procedure } from "../store/index.js";

/** The servers that share this one's Redis, and which of them holds each agent. */
export interface Replicas {
  peers: Peers;
  holders: Holders;
  /** The listener is called each time that Redis may have lost writes. */
  onReload(listener: () => void): void;
}
