import type { UpdateContainerRequest } from "../../proto/index.js";
import { DockerUnavailable, type Image, isRefusal, isUpdatable, platformOf, repositoryOf } from "../docker/index.js";
import type { Member } from "./journal.js";
import { Halt, type Run, warning } from "./run.js";

type Wanted = Pick<UpdateContainerRequest, "targetImage" | "targetDigest" | "credentials">;

const machineOf = (platform: string): string => platform.split("/").slice(0, 2).join("/");

/** The image with exactly that digest and for that platform, pulled unless it is here. No tag moves. */
export async function fetchImage(run: Run, wanted: Wanted, platform: string, knownId?: string): Promise<Image> {
  const { docker, entry } = run;
  const { targetImage, targetDigest, credentials } = wanted;
  const repository = repositoryOf(targetImage);
  const pinned = `${repository}@${targetDigest}`;
  const fits = (image: Image): boolean => machineOf(platformOf(image)) === machineOf(platform);
  const present = (knownId && (await docker.inspectImage(knownId))) || (await docker.inspectImage(pinned));
  if (present && fits(present)) return present;

  const mismatch = (detail: string): Halt =>
    new Halt(
      "failed",
      "PlatformMismatch",
      `${targetImage} has no build for ${platform} (${detail}). Ask its publisher for one.`,
    );
  await docker.pull(repository, targetDigest, platform, credentials).catch((error: unknown) => {
    if (error instanceof DockerUnavailable && entry.interruptions >= 2) {
      throw new Halt("failed", "PullFailed", `The pull of ${targetImage} kept breaking off. ${error.message}`);
    }
    if (!isRefusal(error)) throw error;
    if (/no matching manifest|does not match the specified platform/.test(error.message)) throw mismatch(error.message);
    if (entry.hadCredentials && !credentials) {
      throw new Halt("failed", "Interrupted", "The agent restarted during the pull, and it keeps no credentials.");
    }
    throw new Halt("failed", "PullFailed", `${targetImage} could not be pulled: ${error.message}`);
  });
  const image = await docker.inspectImage(pinned);
  if (!image) throw new Halt("failed", "PullFailed", `The pull ended, but Docker does not have ${pinned}.`);
  if (!fits(image)) throw mismatch(`it is for ${platformOf(image)}`);
  return image;
}

/** Points a member's tag back where it was, so that whoever next creates a container from it gets what they had. */
export async function restoreTag(run: Run, { original, target, taggedBefore }: Member): Promise<void> {
  if (!isUpdatable(original.container) || !taggedBefore) return;
  const now = (await run.docker.inspectImage(target.reference))?.Id;
  if (now === taggedBefore || (now !== target.imageId && now !== original.image.Id)) return;
  await run.docker
    .tag(taggedBefore, target.reference)
    .catch(warning(run, "TagMoved", `${target.reference} now names another image on this host. Pull it again.`));
}

/** Removes an image unless a container, a rollback or another update needs it, or the engine has an objection. */
export async function discardImage(run: Run, imageId: string): Promise<void> {
  const { docker, inventory, lineage, journal, entry, logger } = run;
  if (!entry.request.imageCleanup) return;
  await inventory.read();
  const image = await docker.inspectImage(imageId);
  const others = [...journal.entries.values()].filter((other) => other !== entry && other.step !== "done");
  const needed =
    inventory.containers.some(
      ({ Id, Image }) => Image === imageId || lineage.origins.get(Id)?.previous?.image.Id === imageId,
    ) ||
    others.some(
      ({ request, members }) =>
        members.some(({ original }) => original.image.Id === imageId) ||
        image?.RepoDigests.some((digest) => digest.endsWith(`@${request.targetDigest}`)),
    );
  if (!image || needed) return;
  await docker.removeImage(imageId).catch((error: unknown) => {
    if (!isRefusal(error)) throw error;
    logger.info({ imageId, reason: error.message }, "kept a superseded image");
  });
}
