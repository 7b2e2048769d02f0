import { apiVersion, Settings } from "../api/index.js";
import type { Objects } from "../apiserver/index.js";
import { withDefaults } from "../schema/index.js";
import type { Config } from "./config.js";

/** Gives the settings in force. The result is the same object until they change. */
export function settingsInForce(objects: Objects, config: Config): () => Settings["spec"] {
  const defaults = withDefaults(Settings, {
    apiVersion,
    kind: Settings.kind,
    metadata: { name: "default" },
  }) as Settings;
  let source = defaults;
  let inForce = { ...defaults.spec, ...config.settings };
  return () => {
    const stored = objects.peek(Settings, "default")?.object ?? defaults;
    if (stored !== source) inForce = { ...stored.spec, ...config.settings };
    source = stored;
    return inForce;
  };
}
