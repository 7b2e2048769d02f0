import type { UpdatePolicy } from "../api/index.js";
import type { Track } from "../registry/index.js";

export type Mode = "auto" | "manual" | "pinned";

export interface Hook {
  command: string[];
  /** Milliseconds. Zero means no limit. */
  timeout: number;
}

export interface Warning {
  reason: string;
  message: string;
}

/** All that governs one container, from its labels, its UpdatePolicy and Settings. Spans are in milliseconds. */
export interface EffectivePolicy {
  mode: Mode;
  /** What decided the mode. */
  source: "Label" | "UpdatePolicy" | "Settings";
  /** The UpdatePolicy that selects the container, even where a label decides the mode. */
  name?: string;
  /** `digest` where there is a `tag`. */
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
  startFirst: boolean;
  pullOnly: boolean;
  imageCleanup: boolean;
  stopSignal?: string;
  preUpdate?: Hook;
  postUpdate?: Hook;
  hardening?: UpdatePolicy["spec"]["hardening"];
  warnings: Warning[];
}
