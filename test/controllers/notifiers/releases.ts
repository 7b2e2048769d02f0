/** Hosts with no engine, whose containers have a newer release on a real registry. */
import { Container, ContainerUpdate, Rollout, UpdatePolicy } from "../../../src/api/index.js";
import type { Registry } from "../../lab/index.js";
import { until } from "../../lab/processes.js";
import { connectHost, containerInfo } from "../../server/agents.js";
import type { TestServer } from "../../server/index.js";
import { running } from "../images/fleet.js";

/** `<app>-1` and so on each run `app` 1.0.0, and 1.0.1 exists. With `sameTag`, 1.0.0 has a new digest instead. */
export async function publishRelease(
  server: TestServer,
  registry: Registry,
  app: string,
  { hosts: count = 2, policy = {}, sameTag = false, labels = {} } = {},
) {
  const old = await registry.publish(app, "1.0.0");
  const next = await registry.publish(app, sameTag ? "1.0.0" : "1.0.1", { page: "next" });
  const spec = { mode: "manual", containerSelector: { names: [app] }, ...policy };
  await server.client.create(UpdatePolicy, { metadata: { name: app }, spec });
  const names = Array.from({ length: count }, (_, index) => `${app}-${index + 1}`);
  const hosts = await Promise.all(
    names.map((name) =>
      connectHost(server, name, [containerInfo(app, running(old, { labels }))], { labels: { host: name } }),
    ),
  );
  const rollouts = await Promise.all(
    names.map((name) =>
      until(`the rollout of ${name}`, async () => {
        const container = await server.client.get(Container, `${name}.${app}`).catch(() => undefined);
        return container?.status.update.rollout;
      }),
    ),
  );
  const [rollout] = rollouts;
  const answered = new Set();
  const request = (host) =>
    host.received.find(({ requestId, payload }) => payload?.$case === "updateContainer" && !answered.has(requestId));
  return {
    old,
    next,
    rollout,
    hosts,
    attempts: async () => (await server.client.list(ContainerUpdate, { fieldSelector: `spec.container=${app}` })).items,
    act: (action) => server.call("POST", `/apis/sentinel.dev/v1/rollouts/${rollout}/${action}`),
    reaches: (phase) =>
      until(
        `${rollout} to be ${phase}`,
        async () => (await server.client.get(Rollout, rollout)).status.phase === phase,
      ),
    /** Waits for any host to be asked for an update, and reports this outcome. */
    async answer(outcome, error = "") {
      const host = await until("an update", () => hosts.find(request));
      const { requestId } = request(host);
      answered.add(requestId);
      if (outcome === "success") {
        host.containers[0] = containerInfo(app, running(next, { labels }));
        host.send({ $case: "containerList", value: { containers: host.containers } });
      }
      host.send({ $case: "updateResult", value: { requestId, containerName: app, outcome, error } });
    },
    close() {
      for (const host of hosts) host.close();
    },
  };
}
