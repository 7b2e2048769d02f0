import { sleep } from "../../api/index.js";
import { type Inspection, isRefusal, isUpdatable, type Spec } from "../docker/index.js";
import { hardened } from "./hardening.js";
import type { Member } from "./journal.js";
import { Halt, nameOf, type Run } from "./run.js";
import { deriveSpec } from "./spec.js";

/** The spec of a member's replacement, or with `target` that of its original. */
export async function specOf(
  { docker, entry, inventory }: Run,
  member: Member,
  target?: Member["target"],
): Promise<Spec> {
  const { container, image } = (!target && member.model) || member.original;
  const ours = entry.members.flatMap(({ original, replacementId }) => [original.container.Id, replacementId]);
  const neighbours = [...entry.lenders, ...inventory.containers.filter(({ Id }) => !ours.includes(Id))];
  const spec = deriveSpec({
    container,
    image,
    target: target ?? member.target,
    neighbours,
    daemon: await docker.daemon(),
  });
  const { hardening, restorePrevious } = entry.request;
  return hardening && !target && !restorePrevious && member === entry.members[0] ? hardened(spec, hardening) : spec;
}

/** Creates a container under a spare name, on all its networks, or completes one that an interrupted attempt left. */
export async function createAs(
  run: Run,
  name: string,
  spec: Spec,
  member: Member,
  { reference, imageId, platform }: Member["target"],
): Promise<Inspection> {
  const { docker, clock, signal } = run;
  let created = await docker.inspect(name);
  for (let tries = 0; !created; tries++) {
    // The container is created from the tag so that it shows the tag, which is first pointed at the approved image.
    if (isUpdatable(member.original.container)) await docker.tag(imageId, reference);
    await docker.create(name, spec, platform).catch(async (error: unknown) => {
      // The engine may still be at work on the request of an agent that has since been killed.
      if (!isRefusal(error, 409) || tries >= 50) throw error;
      await sleep(clock, 200, signal);
    });
    created = await docker.inspect(name);
    if (!created && tries >= 50)
      throw new Halt("failed", "ReplacementRemoved", `Something else keeps removing ${name}.`);
  }
  if (created.Image !== imageId) {
    throw new Halt("failed", "TagMoved", `Something else moved ${reference} just as ${nameOf(member)} was recreated.`);
  }
  const joined = Object.keys(created.NetworkSettings.Networks);
  for (const [network, endpoint] of Object.entries(spec.endpoints).slice(1)) {
    if (!joined.includes(network)) await docker.connect(network, created.Id, endpoint);
  }
  return created;
}

/** The originals that already have a stand-in, with its ID. */
export function successors(
  members: readonly Member[],
  field: "replacementId" | "recreatedId",
): Map<Inspection, string> {
  return new Map(members.flatMap(({ original, [field]: id }) => (id ? [[original.container, id] as const] : [])));
}
