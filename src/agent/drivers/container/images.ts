import type { UpdateContainerRequest } from "../../../proto/index.js";
import {
  DockerUnavailableError,
  type Image,
  isRefusal,
  isUpdatable,
  platformOf,
  repositoryOf,
} from "../../docker/index.js";
import { type Member, requestsOf, UpdateError } from "../../update/index.js";
import { type Run, warnOnRefusal } from "./run.js";

type ImageRequest = Pick<UpdateContainerRequest, "targetImage" | "targetDigest" | "credentials">;

const withoutVariant = (platform: string): string => platform.split("/").slice(0, 2).join("/");

/** The image with exactly that digest and for that platform, pulled unless it is here. No tag moves. */
export async function fetchImage(run: Run, wanted: ImageRequest, platform: string, knownId?: string): Promise<Image> {
  const { docker, entry } = run;
  const { targetImage, targetDigest, credentials } = wanted;
  const repository = repositoryOf(targetImage);
  const pinned = `${repository}@${targetDigest}`;
  const matchesPlatform = (image: Image): boolean => withoutVariant(platformOf(image)) === withoutVariant(platform);
  const present =
    (knownId && (await docker.inspectImage(knownId, platform))) || (await docker.inspectImage(pinned, platform));
  if (present && matchesPlatform(present)) return present;

  const mismatch = (detail: string): UpdateError =>
    new UpdateError(
      "failed",
      "PlatformMismatch",
      `${targetImage} has no build for ${platform} (${detail}). Ask its publisher for one.`,
    );
  await docker.pull(repository, targetDigest, platform, credentials).catch((error: unknown) => {
    if (error instanceof DockerUnavailableError && entry.interruptions >= 2) {
      throw new UpdateError("failed", "PullFailed", `The pull of ${targetImage} kept breaking off. ${error.message}`);
    }
    if (!isRefusal(error)) throw error;
    if (/no matching manifest|does not match the specified platform/.test(error.message)) throw mismatch(error.message);
    if (entry.hadCredentials && !credentials) {
      throw new UpdateError(
        "failed",
        "Interrupted",
        "The agent restarted during the pull, and it keeps no credentials.",
      );
    }
    throw new UpdateError("failed", "PullFailed", `${targetImage} could not be pulled: ${error.message}`);
  });
  const image = await docker.inspectImage(pinned, platform);
  if (!image) throw new UpdateError("failed", "PullFailed", `The pull ended, but Docker does not have ${pinned}.`);
  if (!matchesPlatform(image)) throw mismatch(`it is for ${platformOf(image)}`);
  return image;
}

/** Points a member's tag back at its earlier image, so that the next container created from it gets that image. */
export async function restoreTag(run: Run, { original, target, taggedBefore }: Member): Promise<void> {
  if (!isUpdatable(original.container) || !taggedBefore) return;
  const now = (await run.docker.inspectImage(target.reference))?.Id;
  if (now === taggedBefore || (now !== target.imageId && now !== original.image.Id)) return;
  await run.docker
    .tag(taggedBefore, target.reference)
    .catch(warnOnRefusal(run, "TagMoved", `${target.reference} now names another image on this host. Pull it again.`));
}

/** Removes an image unless a container, a rollback or another update needs it, or the engine refuses. */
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
        requestsOf(request).some(({ targetDigest }) =>
          image?.RepoDigests.some((each) => each.endsWith(`@${targetDigest}`)),
        ),
    );
  if (!image || needed) return;
  await docker.removeImage(imageId).catch((error: unknown) => {
    if (!isRefusal(error)) throw error;
    logger.info({ imageId, reason: error.message }, "kept a superseded image");
  });
}
