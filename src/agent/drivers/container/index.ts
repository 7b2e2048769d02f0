/** The driver that updates a container by replacing it. Docker and Podman share it, each with its own Dialect. */

import { Monitor } from "../../health/index.js";
import type { Driver, Update } from "../../update/index.js";
import { listContainers, listLocks } from "./listing.js";
import { wasRemovedByUser } from "./removal.js";
import type { DriverContext, Run } from "./run.js";
import { prepare } from "./steps/prepare.js";
import { pull } from "./steps/pull.js";
import { restore } from "./steps/restore.js";
import { finish, handOver, retire } from "./steps/retire.js";
import { snapshot } from "./steps/snapshot.js";
import { create, switchOver } from "./steps/swap.js";
import { verify } from "./steps/verify.js";

export function createContainerDriver(context: DriverContext): Driver {
  const { docker } = context;
  const toRun = ({ entry, ranBeforeOutage, refusedStarts }: Update): Run => ({
    ...context,
    entry,
    ranBeforeOutage,
    refusedStarts,
  });
  return {
    list: () => listContainers(context),
    listLocks: (entry) => listLocks(context, entry),
    findId: async (nameOrId) => (await docker.inspect(nameOrId))?.Id,
    readLogs: (container, lines) => docker.logs(container, lines),
    pull: (update) => pull(toRun(update)),
    prepare: (update) => prepare(toRun(update)),
    create: (update) => create(toRun(update)),
    snapshot: (update) => snapshot(toRun(update)),
    switchOver: (update) => switchOver(toRun(update)),
    handOver: (update) => handOver(toRun(update)),
    retire: (update) => retire(toRun(update)),
    finish: (update) => finish(toRun(update)),
    verify: (update) => verify(toRun(update)),
    monitor: (id, criteria) => new Monitor(context, id, criteria),
    wasRemovedByUser: (update, member) => wasRemovedByUser(toRun(update), member),
    restore: (update) => restore(toRun(update)),
  };
}
