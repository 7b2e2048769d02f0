/** Joins a container's update with those of the rest of its stack, and looks again for the images that it waits for. */
import { Container, Image, ignoring, minute, movesOf, second, stackNameOf, timestamp } from "../../api/index.js";
import type { Indexer } from "../../client/index.js";
import { getTarget } from "../../client/runtime/listers.js";
import {
  groupPeers,
  hasFailedProbation,
  isActive,
  isOnProbation,
  maxInventoryLag,
  maxMemberWait,
  type Peer,
  type Target,
  verdictTimeOf,
  type Warning,
  withStack,
} from "../../rollout/index.js";
import type { Context } from "../runtime/index.js";
import { type Found, findUpdate } from "./find-update.js";

export interface Joined extends Pick<Found, "update" | "recheckAt"> {
  /** All that move, itself included. */
  members: Peer[];
  /** Whether its members may yet change, so that it must not start a Rollout. */
  isOpen: boolean;
}

const containersByStack: Indexer<Container> = ({ spec, status }) => {
  const name = stackNameOf(status.labels);
  return name === undefined ? [] : [`${spec.host}/${name}`];
};

/** Each member's status names all the others, so the work grows with the square of this. */
const maxStackSize = 100;

export function stackWarnings(container: Container, { cache }: Context): Warning[] {
  if (cache(Container).count(containersByStack, containersByStack(container)[0] ?? "") <= maxStackSize) return [];
  const message = `Its project has over ${maxStackSize} containers, so they are updated one by one. Divide them with the label sentinel.stack.`;
  return [{ reason: "StackTooLarge", message }];
}

/** The containers of its stack, itself included. */
export function listStack(container: Container, context: Context): Container[] {
  if (stackWarnings(container, context).length > 0) return [container];
  return containersByStack(container).flatMap((key = "") => context.cache(Container).by(containersByStack, key));
}

/** Asks for a check of the peer's image if one is due, and otherwise returns when it is. The pauses grow with the wait. */
async function checkAgain({ image, checkedAt }: Found, since: number, { client, clock }: Context): Promise<number[]> {
  if (!image || image.spec.checkRequest !== image.status.checkRequest) return [];
  const pause = Math.min(Math.max((checkedAt - since) / 2, 15 * second), 10 * minute);
  const due = checkedAt < since ? since : checkedAt + pause;
  if (due > clock.now()) return [due];
  await client
    .patch(Image, image.metadata.name, { spec: { checkRequest: `stack ${timestamp(due)}` } })
    .catch(ignoring("NotFound"));
  return [];
}

/** While an update's result comes in, its members change one by one, and the rest would look like a smaller stack. */
function findSettleTime({ history }: Target, members: readonly Peer[], now: number): number | undefined {
  const last = history.at(-1);
  if (!last?.spec.members || members.length >= movesOf(last).length) return undefined;
  const isUnderWay = isActive(last) || (isOnProbation(last) && hasFailedProbation(last));
  const end = (isUnderWay ? now : verdictTimeOf(last)) + maxInventoryLag;
  return end > now ? end : undefined;
}

export async function joinStack(target: Target, own: Found, context: Context): Promise<Joined> {
  const { container, host } = target;
  const name = stackNameOf(container.status.labels);
  if (own.update.state !== "Available" || name === undefined || !host.status.features?.includes("stacks"))
    return { update: own.update, recheckAt: own.recheckAt, members: [own], isOpen: false };
  const peers = listStack(container, context).flatMap((other) => {
    if (other.metadata.name === container.metadata.name) return own;
    const peer = getTarget(context, other);
    return peer ? findUpdate(peer, context) : [];
  });
  const now = context.clock.now();
  const grouping = groupPeers(own, peers);
  const { members, since } = grouping;
  const settleTime = findSettleTime(target, members, now);
  const times = [own.recheckAt, settleTime].flatMap((time) => time ?? []);
  const update = withStack(own.update, name, grouping, now);
  const awaited = peers.filter((peer) => update.stack?.waitingFor?.includes(peer.container.spec.name));
  if (awaited.length > 0 && now < since + maxMemberWait && !settleTime) {
    times.push(since + maxMemberWait);
    for (const peer of awaited) times.push(...(await checkAgain(peer, since, context)));
  }
  return {
    update,
    recheckAt: times.length > 0 ? Math.min(...times) : undefined,
    members,
    isOpen: settleTime !== undefined || update.stack?.waitingFor !== undefined,
  };
}
