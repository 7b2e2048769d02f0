import { join } from "node:path";
import type { Logger } from "pino";
import * as v from "valibot";
import { readIfPresent, writeDurably } from "../../adapters/disk/index.js";
import { messageOf } from "../../api/index.js";
import { type ContainerInfo, type PolicySync, SettingsSync } from "../../proto/index.js";

export interface Synced {
  policy?: PolicySync;
  settings?: SettingsSync;
}

/** What the server last pushed, kept across restarts. */
export interface PolicyCache {
  /** Replaces the parts given, and resolves once they are on disk. Calls must not overlap. */
  store(parts: Synced): Promise<void>;
  /** The container's label, else the server's setting for it, else the server's default. */
  modeOf(container: ContainerInfo): string;
}

const duration = v.optional(v.object({ seconds: v.number(), nanos: v.number() }));

const cacheSchema = v.object({
  policy: v.optional(v.object({ policies: v.record(v.string(), v.string()), defaultPolicy: v.string() })),
  settings: v.optional(
    v.object({
      pollInterval: duration,
      gracePeriod: duration,
      latestAutoUpdate: v.boolean(),
      imageCleanup: v.boolean(),
      hooksEnabled: v.boolean(),
      dependencyAware: v.boolean(),
      rollbackPolicy: v.string(),
    }),
  ),
});

function parse(text: string): Synced {
  const { policy, settings } = v.parse(cacheSchema, JSON.parse(text));
  return { policy, settings: settings && SettingsSync.create(settings) };
}

export async function openPolicyCache(folder: string, logger: Logger): Promise<PolicyCache> {
  const path = join(folder, "policy_cache.json");
  let onDisk = (await readIfPresent(path))?.toString();
  let synced: Synced = {};
  try {
    if (onDisk !== undefined) synced = parse(onDisk);
  } catch (error) {
    logger.warn({ path, reason: messageOf(error) }, "policy cache is damaged; the next sync replaces it");
  }
  return {
    async store(parts) {
      const { policy, settings } = { ...synced, ...parts };
      const text = `${JSON.stringify({ policy, settings }, undefined, 2)}\n`;
      if (text !== onDisk) await writeDurably(path, text);
      synced = { policy, settings };
      onDisk = text;
    },
    modeOf({ name, labels }) {
      const { policies = {}, defaultPolicy } = synced.policy ?? {};
      const candidates = [labels["sentinel.policy"]?.trim().toLowerCase(), policies[name], defaultPolicy];
      return candidates.find((mode) => mode === "auto" || mode === "manual" || mode === "pinned") ?? "manual";
    },
  };
}
