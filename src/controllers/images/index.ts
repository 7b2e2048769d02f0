/** Keeps one Image for each reference that the fleet needs, and checks it at its registry. */

import { RegistryError } from "../../adapters/registry/index.js";
import { Container, Image, parseReference, Settings } from "../../api/index.js";
import {
  type Context,
  defineController,
  done,
  type EventDraft,
  namesOf,
  normal,
  requeueAfter,
  warning,
  watch,
} from "../runtime/index.js";
import { accessTo, accessVersion, registryClient, watchAccess } from "./access.js";
import { BackgroundChecks } from "./background.js";
import { type CheckResult, inspect } from "./inspect.js";
import { lacksNeededData, nextCheck, statusAfterCheck } from "./status.js";
import { byImage, findReference, type ImageUsage, needsOf, parseRepository, usageOf } from "./usage.js";

export { registryController } from "./registries.js";

const hostOf = (image: Image): string => parseReference(image.spec.reference)?.registry ?? "";
const byHost = (image: Image): string[] => [hostOf(image)];
const byRepository = (image: Image): (string | undefined)[] => [parseRepository(image.spec.reference)];

const checks = new BackgroundChecks<Image>();

function check({ spec, status }: Image, usage: ImageUsage, context: Context): Promise<CheckResult> {
  const reference = parseReference(spec.reference);
  if (!reference) throw new RegistryError("Misconfigured", `"${spec.reference}" is not an image reference.`);
  return registryClient(context).read(accessTo(reference.registry, context), reference.repository, (repository) =>
    inspect(repository, reference.tag, usage, status),
  );
}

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
    ...watchAccess((host, { cache }) => namesOf(cache(Image).by(byHost, host))),
  ],

  async absent(name, context) {
    checks.forget(name, context);
    const reference = findReference(name, context.cache);
    if (reference) await context.client.create(Image, { metadata: { name }, spec: { reference } });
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
    const observed = { checkRequest: spec.checkRequest, access: accessVersion(hostOf(image), context) };
    const outdated =
      observed.checkRequest !== status.checkRequest ||
      observed.access !== status.access ||
      lacksNeededData(status, usage);
    const wait = outdated ? 0 : nextCheck(status, usage.schedules, context.settings()) - context.clock.now();
    if (wait > 0) return requeueAfter(wait);
    checks.start(
      image,
      context,
      () => check(image, usage, context),
      (outcome) => ({ ...statusAfterCheck(status, outcome, context.clock.now()), ...observed }),
    );
    return done();
  },
});
