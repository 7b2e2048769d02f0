import type { UpdateContainerRequest } from "../../proto/index.js";
import { UpdateError } from "./errors.js";

const referencePattern = /^(?:\[[\da-f:]+\]|[a-z\d][\w.-]*)(?::\d+)?(?:\/[a-z\d][\w.-]*)*(?::\w[\w.-]{0,127})?$/i;

/** Throws UpdateError unless the images and the digests are well formed. */
export function validateRequest({ targetImage, targetDigest, members }: UpdateContainerRequest): void {
  for (const member of members) validateRequest(member);
  if (targetImage.length > 400 || !referencePattern.test(targetImage.replace(`@${targetDigest}`, ""))) {
    const shown = JSON.stringify(targetImage.slice(0, 400));
    throw new UpdateError(
      "failed",
      "InvalidRequest",
      `${shown} is not an image's name and tag. Write it like nginx:1.27.`,
    );
  }
  if (!/^sha(256:[\da-f]{64}|512:[\da-f]{128})$/.test(targetDigest)) {
    throw new UpdateError("failed", "InvalidRequest", "The update names no valid digest. Give one like sha256:4f53...");
  }
}
