/** Each applies to one file, and is checked before the work that it bounds. */
export const limits = {
  bytes: 4 * 1024 * 1024,
  /** Mappings and lists within each other. */
  depth: 32,
  /** Values that aliases add. Their text may add up to `bytes` as well. */
  aliasedValues: 100_000,
} as const;
