import { sleep } from "../../../api/index.js";
import { type Inspection, isComposeManaged, isRefusal, isUpdatable, type Spec } from "../../docker/index.js";
import { type Member, nameOf, requestFor, UpdateError, warn } from "../../update/index.js";
import { transferCopiedFiles } from "./compose/copied-files.js";
import type { Run } from "./run.js";
import { deriveSpec } from "./spec/derive.js";
import { applyHardening } from "./spec/hardening.js";

/** The spec of a member's replacement, or with `target` that of its original. */
export async function buildSpec(
  { docker, dialect, entry, inventory }: Run,
  member: Member,
  target?: Member["target"],
): Promise<Spec> {
  const { container, image } = (!target && member.model) || member.original;
  const ours = entry.members.flatMap(({ original, replacementId }) => [original.container.Id, replacementId]);
  const neighbours = [...entry.lenders, ...inventory.containers.filter(({ Id }) => !ours.includes(Id))];
  const daemon = await docker.daemon();
  const { reference, imageId, platform } = target ?? member.target;
  const build =
    daemon.containerdStore && isComposeManaged(container) ? await docker.inspectImage(imageId, platform) : undefined;
  const manifestDigest = build?.Descriptor?.digest;
  const current = member.original.container;
  const spec = deriveSpec({
    container,
    image,
    current,
    target: { reference, imageId, manifestDigest },
    neighbours,
    daemon,
    dialect,
  });
  if (target || entry.request.restorePrevious) return spec;
  const { hardening } = requestFor(entry.request, nameOf(member)) ?? {};
  const matching = member.overrides ? applyOverrides(spec, member.overrides) : spec;
  return hardening ? applyHardening(matching, hardening) : matching;
}

function applyOverrides(spec: Spec, { environment, labels }: NonNullable<Member["overrides"]>): Spec {
  const kept = spec.config.Env?.filter((entry) => !Object.hasOwn(environment, entry.replace(/=.*/s, ""))) ?? [];
  const Env = [...kept, ...Object.entries(environment).map((pair) => pair.join("="))];
  return { ...spec, config: { ...spec.config, Env, Labels: { ...spec.config.Labels, ...labels } } };
}

/** A setting that the new container lacks stops an update, but never a rollback. */
async function checkSettingsKept(
  run: Run,
  member: Member,
  spec: Spec,
  created: Inspection,
  isRollback: boolean,
): Promise<void> {
  const { docker, dialect } = run;
  const lost = await dialect.findLostSettings(docker, spec, created);
  if (lost.length === 0) return;
  const what = `${dialect.name} cannot give a new container these settings of ${nameOf(member)}: ${lost.join(", ")}.`;
  if (!isRollback)
    throw new UpdateError("skipped", "SettingsNotKept", `${what} Recreate it without them, or update it by hand.`);
  warn(run, "SettingsChanged", `${what} Check them.`);
}

/**
 * Creates a container under a temporary name, with its networks and files, or completes one left by an interruption.
 */
export async function ensureCreated(
  run: Run,
  name: string,
  spec: Spec,
  member: Member,
  { reference, imageId, platform }: Member["target"],
): Promise<Inspection> {
  const { docker, dialect, clock, signal } = run;
  let created = await docker.inspect(name);
  for (let tries = 0; !created; tries++) {
    // The container is created from the tag so that it shows the tag, which is first pointed at the approved image.
    if (isUpdatable(member.original.container)) await docker.tag(imageId, reference);
    await dialect.create(docker, name, spec, platform).catch(async (error: unknown) => {
      // The engine may still be handling the same request from an agent that was killed.
      const taken = isRefusal(error, 409) || (isRefusal(error) && /name .* already in use/.test(error.message));
      if (!taken || tries >= 50) throw error;
      await sleep(clock, 200, signal);
    });
    created = await docker.inspect(name);
    if (!created && tries >= 50)
      throw new UpdateError("failed", "ReplacementRemoved", `Something else keeps removing ${name}.`);
  }
  if (created.Image !== imageId) {
    throw new UpdateError(
      "failed",
      "TagMoved",
      `Something else moved ${reference} just as ${nameOf(member)} was recreated.`,
    );
  }
  const joined = Object.keys(created.NetworkSettings.Networks);
  for (const [network, endpoint] of Object.entries(spec.endpoints).slice(1)) {
    if (!joined.includes(network)) await docker.connect(network, created.Id, endpoint);
  }
  const isRollback = run.entry.request.restorePrevious || member.replacementId !== undefined;
  await checkSettingsKept(run, member, spec, created, isRollback);
  await transferCopiedFiles(run, member, created, isRollback);
  return created;
}

/** Maps each original that already has a successor to that successor's ID. */
export function mapSuccessors(
  members: readonly Member[],
  field: "replacementId" | "recreatedId",
): Map<Inspection, string> {
  return new Map(members.flatMap(({ original, [field]: id }) => (id ? [[original.container, id] as const] : [])));
}
