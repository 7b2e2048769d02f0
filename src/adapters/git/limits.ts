import { minute } from "../../api/index.js";

export const mebibyte = 1024 * 1024;

/** Each applies to one fetch of one commit, without its history. */
export const limits = {
  timeout: 2 * minute,
  downloadBytes: 256 * mebibyte,
  /** All the manifests under the path together. */
  manifestBytes: 4 * mebibyte,
  /** The server does nothing else while it prepares the one write, which may hold them all. */
  objects: 2000,
  /** How many a status shows. */
  problems: 20,
} as const;
