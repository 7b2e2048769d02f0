import { ApiError, type Permission, Rollout, timestamp } from "../../api/index.js";
import { writeOptions } from "../http/options.js";
import { pathParameter, type Route } from "../http/route.js";
import type { Objects } from "../objects/objects.js";
import { objectPath } from "./verbs.js";

type Status = Rollout["status"];

interface Action {
  permission: Permission;
  /** The phases in which it makes no sense. */
  refusedIn: Status["phase"][];
  change(request: { by: string; time: string }): Partial<Status>;
}

const endedPhases: Status["phase"][] = ["Superseded", "RollingBack", "RolledBack"];

/** What users can do to a Rollout. Each is recorded in its status, which an edit of the object cannot change. */
const actions = {
  approve: {
    permission: "containers.approve",
    refusedIn: endedPhases,
    change: (request) => ({ decision: { verdict: "Approved", ...request }, finishedAt: undefined }),
  },
  reject: {
    permission: "containers.approve",
    refusedIn: endedPhases,
    change: (request) => ({ decision: { verdict: "Rejected", ...request } }),
  },
  ignore: {
    permission: "containers.approve",
    refusedIn: [],
    change: (request) => ({ decision: { verdict: "Ignored", ...request } }),
  },
  pause: { permission: "containers.update", refusedIn: ["Superseded", "Rejected"], change: (pause) => ({ pause }) },
  resume: { permission: "containers.update", refusedIn: [], change: () => ({ pause: undefined }) },
  retry: {
    permission: "containers.update",
    refusedIn: ["Superseded", "Rejected", "AwaitingApproval"],
    change: ({ time }) => ({ retriedAt: time, undo: undefined, provenHosts: undefined, finishedAt: undefined }),
  },
  undo: { permission: "containers.rollback", refusedIn: [], change: (undo) => ({ undo, pause: undefined }) },
} satisfies Record<string, Action>;

export type RolloutAction = keyof typeof actions;

/** A scoped caller may act only on a Rollout that cannot affect anything outside their scope. */
export function applyRolloutAction(
  objects: Objects,
  name: string,
  action: RolloutAction,
  dryRun?: boolean,
): Promise<Rollout> {
  const { permission, refusedIn, change }: Action = actions[action];
  return objects.transact(
    (transaction) => {
      objects.demandOn(permission, Rollout, name);
      const { phase } = transaction.get(Rollout, name).object.status;
      if (refusedIn.includes(phase)) {
        throw new ApiError(
          "Conflict",
          `Rollout ${name} is ${phase}, so there is nothing to ${action}. See "sentinelctl describe rollout ${name}".`,
        );
      }
      // Until the controller sets observedGeneration again, a client can tell that the phase predates this.
      const fields = {
        ...change({ by: objects.caller.username, time: timestamp(transaction.now) }),
        observedGeneration: 0,
      };
      return transaction.setStatus(Rollout, name, fields);
    },
    { dryRun },
  );
}

export const rolloutRoutes: readonly Route[] = (Object.keys(actions) as RolloutAction[]).map((action) => ({
  method: "post",
  path: objectPath(Rollout, action),
  access: actions[action].permission,
  handle: ({ request, objects }) =>
    applyRolloutAction(objects, pathParameter(request, "name"), action, writeOptions(request).dryRun),
}));
