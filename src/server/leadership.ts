/** Runs the controllers, on one server at a time. Each term begins with nothing in memory, as after a restart. */

import { join } from "node:path";
import { second } from "../api/index.js";
import { EndpointAgents } from "../controllers/connectors/endpoint-agents.js";
import { gitController } from "../controllers/gitops/index.js";
import { controllers } from "../controllers/index.js";
import { orphanController } from "../controllers/orphaned-hosts.js";
import { type Controller, Election, runController } from "../controllers/runtime/index.js";
import { writeBackController } from "../controllers/write-back/index.js";
import { Lease } from "../store/index.js";
import { endpointAgentRunner } from "./agents/endpoint.js";
import type { Core } from "./core.js";

/** Every write goes through the context's `objects`, and so through its fence. */
async function runTerm({ config }: Core, context: Core["context"], extra: Controller[] = []): Promise<void> {
  const endpointAgents = new EndpointAgents(config.clusterDir, endpointAgentRunner(config, context));
  const git = gitController(context.objects, join(config.dataDir, "git-fetches"));
  const writeBack = writeBackController(join(config.dataDir, "git-writes"));
  const all = [...controllers, git, writeBack, endpointAgents.controller, ...extra];
  await Promise.all(all.map((each) => runController(each, context)));
  await endpointAgents.stopped();
}

/** Runs the controllers whenever this server leads, until the context's signal aborts. */
export async function runAsLeader(core: Core): Promise<void> {
  const { context, store, caughtUp } = core;
  const { replicas, logger } = context;
  if (!replicas) return runTerm(core, context);
  const { peers } = replicas;
  const election = new Election(new Lease(store, peers.self), logger);
  const askToRetry = peers.define("try-for-lease", () => election.retryNow());
  await election.run(async (fence, signal) => {
    // Planning from a cache that lacks the last leader's last writes could spend a budget twice.
    await store.sync();
    await caughtUp(signal);
    const objects = context.objects.fenced(fence);
    await runTerm(core, { ...context, client: objects, objects, signal }, [
      orphanController(context.objects, replicas),
    ]);
  }, context.signal);
  await Promise.allSettled(peers.others.map((peer) => askToRetry(peer, null, second)));
}
