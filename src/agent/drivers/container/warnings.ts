import { isDeepStrictEqual } from "node:util";
import { type Inspection, isComposeManaged, type Spec } from "../../docker/index.js";
import { type Member, nameOf, requestFor, warn } from "../../update/index.js";
import type { Run } from "./run.js";

/** The engine rewrites these as it stores them. */
const rewritten = ["Links", "NetworkMode", "PidMode", "IpcMode", "Binds", "Mounts"];

function isSet(value: unknown): boolean {
  return typeof value === "object" && value !== null ? Object.values(value).some(isSet) : Boolean(value);
}

/**
 * Warns of the settings in which a replacement differs from its original. It gives only names, as values may be secret.
 */
export function warnOfDifferences(run: Run, member: Member, spec: Spec, replacement: Inspection): void {
  const { container } = member.original;
  const name = nameOf(member);
  // A stored configuration has already been compared, in more detail.
  const lost = Object.entries(spec.podman ? {} : spec.hostConfig)
    .filter(([key, value]) => !rewritten.includes(key) && isSet(value))
    .filter(([key, value]) => !isDeepStrictEqual(value, replacement.HostConfig[key]))
    .map(([key]) => key);
  if (lost.length > 0) {
    warn(run, "SettingsChanged", `The engine did not keep ${lost.join(", ")} of ${name} as given. Check them.`);
  }
  if (requestFor(run.entry.request, name)?.hardening?.dropCapabilities.length && spec.hostConfig.Privileged) {
    warn(run, "StillPrivileged", `${name} is privileged, so it keeps every capability. Recreate it without that.`);
  }

  const variables = (container.Config.Env ?? [])
    .filter((entry) => !replacement.Config.Env?.includes(entry) && !entry.startsWith("HOSTNAME="))
    .map((entry) => entry.replace(/=.*/s, ""))
    .filter((variable) => !Object.hasOwn(member.overrides?.environment ?? {}, variable))
    .map((variable) => `$${variable}`);
  const fields = ["User", "WorkingDir", "Entrypoint", "Cmd", "Healthcheck", "StopSignal"].filter(
    (key) =>
      !isDeepStrictEqual(container.Config[key], replacement.Config[key]) && !(key === "User" && spec.config.User),
  );
  const changed = [...fields, ...variables].slice(0, 30).join(", ");
  if (changed && !member.model) {
    const advice = "If you had set one to the old image's own value, set it again.";
    warn(run, "DefaultsChanged", `The new image changes these defaults of ${name}: ${changed}. ${advice}`);
  }
}

export function warnOfComposeDrift(run: Run, { original: { container }, target }: Member): void {
  if (!isComposeManaged(container) || target.reference === container.Config.Image) return;
  if (requestFor(run.entry.request, container.Name)?.writeBack) return;
  const message = `Write ${target.reference} in the Compose file, or the next "compose up" returns to the tag there.`;
  warn(run, "ComposeFileOutdated", message);
}

export function warnOfDataKept(run: Run, { original: { container } }: Member): void {
  const { snapshot } = run.entry;
  if (snapshot && !snapshot.deferred) return;
  if (!container.Mounts.some(({ RW, Type }) => RW && Type !== "tmpfs")) return;
  const message = `What the other version wrote to the volumes of ${container.Name} is still there. If it changed the data's format, restore a backup or a snapshot.`;
  warn(run, "DataNotRolledBack", message);
}
