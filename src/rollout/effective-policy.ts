import type { UpdatePolicy } from "../api/index.js";
import type { Track } from "./tags/index.js";

export type Mode = "auto" | "manual" | "pinned";

export interface Hook {
  command: string[];
  /** Milliseconds. Zero means no limit. */
  timeout: number;
}

export type Probe = NonNullable<NonNullable<UpdatePolicy["spec"]["health"]>["probes"]>[number];

export type Together = NonNullable<UpdatePolicy["spec"]["together"]>;
export type RestoreOnRollback = NonNullable<NonNullable<UpdatePolicy["spec"]["data"]>["restoreOnRollback"]>;

export interface DataPolicy {
  exclude: string[];
  /** In bytes. */
  maxSize?: number;
  retention: number;
  restoreOnRollback: RestoreOnRollback;
}

export interface Warning {
  reason: string;
  message: string;
}

/** The policy of one container, from its labels, its UpdatePolicy and Settings. Durations are in milliseconds. */
export interface EffectivePolicy {
  mode: Mode;
  /** What decided the mode. */
  source: "Label" | "UpdatePolicy" | "Settings";
  /** The UpdatePolicy that selects the container, even where a label decides the mode. */
  name?: string;
  /** Always `digest` if `tag` is set. */
  track: Track;
  tag?: string;
  includeTags: string[];
  excludeTags: string[];
  minAge: number;
  /** Set only by a label. */
  schedule?: string;
  windows: string[];
  timeZone?: string;
  gracePeriod: number;
  healthTimeout: number;
  /** If absent, it is derived from the grace period. */
  probation?: number;
  /** Whether a replacement must listen where the original did. */
  ports: boolean;
  probes: Probe[];
  startFirst: boolean;
  pullOnly: boolean;
  imageCleanup: boolean;
  stopSignal?: string;
  preUpdate?: Hook;
  postUpdate?: Hook;
  hardening?: UpdatePolicy["spec"]["hardening"];
  together: Together;
  /** Absent unless snapshots are on. */
  data?: DataPolicy;
  writeComposeFile: boolean;
  /** Whether its new reference is written anywhere. Only then is one that names a digest updated. */
  writeBack: boolean;
  warnings: Warning[];
}
