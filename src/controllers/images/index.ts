/** Keeps one Image for each reference that the fleet needs, and checks it at its registry. */

import { Container, Image, parseReference, Settings } from "../../api/index.js";
import {
  defineController,
  done,
  type EventDraft,
  namesOf,
  normal,
  requeueAfter,
  warning,
  watch,
} from "../runtime/index.js";
import { accessVersion, locationsOf, watchAccess, watchDockerConfig } from "./access.js";
import { BackgroundChecks } from "./background.js";
import { checkImage } from "./check.js";
import { lacksNeededData, nextCheck, statusAfterCheck } from "./status.js";
import { byImage, findSpec, needsOf, parseRepository, usageOf } from "./usage.js";

export { registryController } from "./registries.js";

const hostOf = (image: Image): string => parseReference(image.spec.reference)?.registry ?? "";
const byHost = (image: Image): string[] => [hostOf(image)];
const byRepository = (image: Image): (string | undefined)[] => [parseRepository(image.spec.reference)];

const checks = new BackgroundChecks<Image>();

function eventForChange(before: Image["status"], after: Image["status"]): EventDraft | undefined {
  const failure = ({ conditions }: Image["status"]): Image["status"]["conditions"][number] | undefined =>
    conditions.find((condition) => condition.status === "False");
  const [was, is] = [failure(before), failure(after)];
  if (is && is.reason !== was?.reason) return warning(is.reason, is.message);
  if (before.digest && after.digest !== before.digest) return normal("NewDigest", `It now points to ${after.digest}.`);
  return was && !is ? normal("Checked", "The registry answers again.") : undefined;
}

export const imageController = defineController({
  kind: Image,
  watches: [
    checks.finished,
    watch(
      Container,
      (container, { cache }) => [
        ...byImage(container),
        ...namesOf(cache(Image).by(byRepository, needsOf(container).repository ?? "")),
      ],
      (container) => [needsOf(container).text, container.status.policy?.track],
    ),
    watch(Settings, (_settings, { cache }) => namesOf(cache(Image).list())),
    watchDockerConfig(Image),
    ...watchAccess((host, { cache }) => namesOf(cache(Image).by(byHost, host))),
  ],

  async absent(name, context) {
    checks.forget(name, context);
    const spec = findSpec(name, context.cache);
    if (spec) await context.client.create(Image, { metadata: { name }, spec });
  },

  async reconcile(image, context) {
    const { metadata, spec, status } = image;
    const usage = usageOf(image, context.cache);
    if (!usage) {
      await context.client.delete(Image, metadata.name, { preconditions: { uid: metadata.uid } });
      return done();
    }
    const pending = checks.pending(image, context);
    if (pending) return pending.result ? done(pending.result, eventForChange(status, pending.result)) : done();
    // Recorded before the first request, so that whatever changes during the check causes another.
    const repository = parseRepository(spec.reference) ?? "";
    const observed = {
      checkRequest: spec.checkRequest,
      access: accessVersion(locationsOf(repository, context), context),
    };
    const request = spec.checkRequest === status.checkRequest ? undefined : spec.checkRequest;
    const outdated =
      !status.lastCheck ||
      observed.checkRequest !== status.checkRequest ||
      observed.access !== status.access ||
      lacksNeededData(status, usage);
    const now = context.clock.now();
    const due = outdated
      ? now
      : nextCheck(status, usage.schedules, context.settings(), usage.needsTags ? repository : undefined);
    if (due > now) return requeueAfter(due - now);
    checks.start(
      image,
      context,
      () => checkImage(image, usage, { since: due, request }, context),
      (outcome) => ({ ...statusAfterCheck(status, outcome, context.clock.now(), usage.minAge), ...observed }),
    );
    return done();
  },
});
