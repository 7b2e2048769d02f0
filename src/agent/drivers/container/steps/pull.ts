/** The step "pulling": checks that the update is safe, pulls every image, and copies the data ahead. */
import { type Image, platformOf } from "../../../docker/index.js";
import type { Step } from "../../../update/index.js";
import { planWriteBack } from "../compose/write-back.js";
import { planSnapshot } from "../data/plan.js";
import { copyAhead } from "../data/snapshots.js";
import { findGroup, findPrevious, findRequested, type Requested } from "../group.js";
import { fetchImage } from "../images.js";
import { failOnRefusal, type Run, skip } from "../run.js";

export function fetchTargetImage(run: Run, { request, original }: Requested): Promise<Image> {
  return fetchImage(run, request, platformOf(original.image), findPrevious(run, original)?.image.Id);
}

export async function pull(run: Run): Promise<Step> {
  const { request, result } = run.entry;
  const requested = await findRequested(run);
  if (request.pullOnly) {
    const { Id } = await fetchTargetImage(run, requested[0]);
    await run.docker.tag(Id, request.targetImage).catch(failOnRefusal("failed", "PullFailed", "It cannot be tagged"));
    result.outcome = "success";
    return "done";
  }
  const group = await findGroup(
    run,
    requested.map(({ original }) => original),
  );
  await planWriteBack(run, requested);
  let isCurrent = !request.restorePrevious;
  for (const each of requested) {
    const { container, image } = each.original;
    const { Id } = await fetchTargetImage(run, each);
    isCurrent &&= Id === image.Id && each.request.targetImage === container.Config.Image;
  }
  if (isCurrent) throw skip("AlreadyCurrent", `${request.containerName} already runs that image.`);
  const plan = await planSnapshot(run, group);
  if (plan) await copyAhead(run, plan);
  return "preparing";
}
