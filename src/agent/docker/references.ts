import type { Image, Inspection } from "./schemas.js";

/** Without tag or digest, and as short as the engine itself writes it. */
export function repositoryOf(reference: string): string {
  return reference
    .replace(/@.*$/, "")
    .replace(/:[^/:]+$/, "")
    .replace(/^(?:index\.)?docker\.io\//, "")
    .replace(/^library\/(?=[^/]+$)/, "");
}

function isImageId(reference: string, id: string): boolean {
  const digits = reference.replace(/^sha256:/, "");
  return digits !== "" && id.replace(/^sha256:/, "").startsWith(digits);
}

/** Whether it was created from a name that can be pointed at another image. */
export function isUpdatable({ Config, Image }: Inspection): boolean {
  const reference = Config.Image ?? "";
  return reference !== "" && !reference.includes("@") && !isImageId(reference, Image);
}

export function platformOf({ Os, Architecture, Variant }: Image): string {
  return [Os, Architecture, Variant].filter(Boolean).join("/");
}

/** Known only with containerd's store, where one image can hold builds for several. */
export function runningPlatformOf({ ImageManifestDescriptor }: Inspection): string | undefined {
  const platform = ImageManifestDescriptor?.platform;
  return platform ? [platform.os, platform.architecture, platform.variant].filter(Boolean).join("/") : undefined;
}

/** The `sha256:...` of `repository@sha256:...`. */
export function digestOf(repoDigest: string): string {
  return repoDigest.slice(repoDigest.indexOf("@") + 1);
}
