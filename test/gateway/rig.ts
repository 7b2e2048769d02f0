/** What the tests of the gateway, of hosts and of the agent's connection share. */
import { join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { type AgentOptions, runAgent } from "../../src/agent/index.js";
import { Container, ContainerUpdate, Event, findCondition, Host, systemClock } from "../../src/api/index.js";
import { typed } from "../../src/apiserver/index.js";
import { launch } from "../cli/harness.js";
import { until } from "../lab/processes.js";
import { recordingLogger, startServer, type TestServer } from "../server/index.js";

/** One server for the test file, and shortcuts for inspecting it. */
export function gatewayRig(options: Parameters<typeof startServer>[0] = {}) {
  const running = new Set<() => Promise<unknown>>();
  const rig = {
    server: undefined as unknown as TestServer,
    host: (name: string) => rig.server.services.objects.peek(Host, name)?.object,
    condition: (name: string, type: "Connected" | "Ready" | "Enrolled" | "Synced") =>
      findCondition(rig.host(name)?.status.conditions ?? [], type),
    async containers(host: string) {
      return (await rig.server.services.objects.list(Container, { fieldSelector: `spec.host=${host}` })).items;
    },
    names: async (host: string) => (await rig.containers(host)).map(({ spec }) => spec.name).sort(),
    async events(name: string, reason: string) {
      const fieldSelector = `involvedObject.name=${name},reason=${reason}`;
      return (await rig.server.services.objects.list(Event, { fieldSelector })).items;
    },
    update: (name: string) => rig.server.services.objects.peek(ContainerUpdate, name)?.object,
    /** An update as a user would ask for it, with no registry behind it. */
    async requestUpdate(host: string, container: string, sequence = 1, target = {}) {
      await until("the container", async () => (await rig.names(host)).includes(container));
      const spec = { host, container, image: "127.0.0.1:1/app:1.0.1", digest: `sha256:${"b".repeat(64)}`, ...target };
      const draft = typed(ContainerUpdate, { metadata: { name: `${host}.${container}.${sequence}` }, spec });
      return (await rig.server.services.objects.create(ContainerUpdate, draft)).metadata;
    },
    cli: (args: string | string[]) => launch(args, { env: { SENTINEL_KUBECONFIG: rig.server.kubeconfig } }).ended,

    /** The real agent, in this process. By default its Docker socket does not exist. */
    agent(name: string, given: Partial<AgentOptions> = {}) {
      const { logs, logger } = recordingLogger();
      const stopping = new AbortController();
      const { folder = join(rig.server.folder, `agent-${name}`) } = given;
      const ended = runAgent({
        serverAddress: rig.server.clusterAddress,
        hostName: name,
        dockerAddress: join(rig.server.folder, "no-engine.sock"),
        clock: systemClock,
        ...given,
        folder,
        logger,
        signal: stopping.signal,
      });
      const stop = () => {
        stopping.abort();
        return Promise.allSettled([ended]);
      };
      running.add(stop);
      const said = (message: string) => logs.filter(({ msg }) => String(msg).startsWith(message));
      const waitForOutput = (message: string, times = 1) => until(`"${message}"`, () => said(message)[times - 1]);
      return { folder, logs, ended, said, waitForOutput, stop };
    },
  };
  beforeAll(async () => {
    rig.server = await startServer(options);
  });
  afterAll(async () => {
    await Promise.all([...running].map((stop) => stop()));
    await rig.server?.stop();
  });
  return rig;
}

/** The payloads of one kind that a simulated host has been sent, each with its request id. */
export function sentTo({ received }, kind: string) {
  return received.flatMap(({ requestId, payload }) =>
    payload?.$case === kind ? { id: requestId, ...payload.value } : [],
  );
}
