import { apiVersion, Settings } from "../../api/index.js";
import { withDefaults } from "../../api/schema/index.js";
import type { Objects } from "../../apiserver/index.js";
import type { Config } from "./configure.js";

/** Returns a getter for the Settings, overridden by variables. The result is the same object until they change. */
export function effectiveSettings(objects: Objects, config: Config): () => Settings["spec"] {
  const defaults = withDefaults(Settings, {
    apiVersion,
    kind: Settings.kind,
    metadata: { name: "default" },
  }) as Settings;
  let source = defaults;
  let effective = { ...defaults.spec, ...config.settings };
  return () => {
    const stored = objects.peek(Settings, "default")?.object ?? defaults;
    if (stored !== source) effective = { ...stored.spec, ...config.settings };
    source = stored;
    return effective;
  };
}
