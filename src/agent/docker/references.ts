import type { Daemon, Image, Inspection } from "./shapes.js";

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

/** In containerd's store an image loses its names when its tag moves on, but its ID is its digest. */
export function repoDigestsOf(container: Inspection, image: Image, daemon: Daemon): string[] {
  const nameless = daemon.containerdStore && image.RepoDigests.length === 0 && isUpdatable(container);
  return nameless ? [`${repositoryOf(container.Config.Image ?? "")}@${image.Id}`] : image.RepoDigests;
}

/** The `sha256:...` of `repository@sha256:...`. */
export function digestOf(repoDigest: string): string {
  return repoDigest.slice(repoDigest.indexOf("@") + 1);
}
