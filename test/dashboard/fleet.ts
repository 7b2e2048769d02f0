/** A fleet with objects in every state: a real server and registry, and hosts that speak gRPC with no engine. */

import {
  Container,
  ContainerUpdate,
  day,
  Notifier,
  Registry as RegistryKind,
  Role,
  Rollout,
  Secret,
  UpdatePolicy,
  withoutTag,
} from "../../src/api/index.js";
import type { ContainerInfo } from "../../src/proto/index.js";
import type { Registry } from "../lab/index.js";
import { until } from "../lab/processes.js";
import { connectHost, containerInfo } from "../server/agents.js";
import type { TestServer } from "../server/index.js";

export const password = "correct horse 1";

export function addAccount(server: TestServer, username: string, role_id: string) {
  return server.call("POST", "/api/auth/users", { body: { username, password, role_id } });
}

const running = (image: string, digest: string) => ({ image, imageDigest: `${withoutTag(image)}@${digest}` });
const posture = {
  privileged: false,
  root: true,
  addedCapabilities: [],
  dockerSocket: false,
  noNewPrivileges: true,
  readOnlyRoot: false,
};
const crash =
  'Reading /etc/shop/config.yaml\nConnecting to postgres:5432\nFATAL: relation "orders_v2" does not exist\n';

/** Each app's present tag and its Compose project. */
const apps = {
  api: ["3.4.0", "shop"],
  storefront: ["2.8.1", "shop"],
  proxy: ["1.27.1", "edge"],
  metrics: ["1.8.2", ""],
  postgres: ["16.3", "data"],
  redis: ["7.2.4", "data"],
  worker: ["5.0.0", "jobs"],
} as const;

/** The api fails on the fourth host that tries it, and the storefront's rollout is left waiting on its fourth. */
export async function createFleet(server: TestServer, registry: Registry) {
  const published = new Map<string, { image: string; digest: string }>();
  for (const [app, [tag]] of Object.entries(apps)) published.set(app, await registry.publish(`shop/${app}`, tag));
  const actions: string[] = [];
  const tries = new Map<string, number>();
  const nextOutcome = (app: string) => {
    tries.set(app, (tries.get(app) ?? 0) + 1);
    if (app === "worker") return tries.get(app) === 30 ? "rollback" : "success";
    return tries.get(app) < 4 || app === "proxy" ? "success" : app === "api" ? "rollback" : undefined;
  };

  async function addHost(name: string, labels: Record<string, string>, own: (keyof typeof apps)[]) {
    const containers: ContainerInfo[] = own.map((app) => {
      const { image, digest } = published.get(app);
      const project = apps[app][1];
      const ports = [{ hostIp: "", hostPort: 8080, containerPort: 80, protocol: "tcp" }];
      const labels = project ? { "com.docker.compose.project": project } : { "sentinel.policy": "pinned" };
      return containerInfo(app, {
        ...running(image, digest),
        labels,
        posture,
        ports,
        health: "healthy",
        created: new Date(Date.now() - 9 * day),
      });
    });
    const host = await connectHost(server, name, containers, { labels });
    const timer = setInterval(() => {
      for (const { requestId, payload } of host.received.splice(0)) {
        if (payload?.$case === "containerAction") {
          const result = name === "job-07" ? { outcome: "failed", error: "It is stuck." } : { outcome: "success" };
          actions.push(`${payload.value.action} ${name}`);
          host.send({ $case: "containerActionResult", value: { requestId, ...payload.value, ...result } });
        }
        if (payload?.$case !== "updateContainer") continue;
        const { containerName, targetImage, targetDigest } = payload.value;
        const [outcome, container] = [
          nextOutcome(containerName),
          containers.find((each) => each.name === containerName),
        ];
        if (outcome === "success") {
          Object.assign(
            container,
            { previousImage: container.image, previousDigest: container.imageDigest },
            running(targetImage, targetDigest),
          );
          host.send({ $case: "containerList", value: { containers } });
        }
        const failure = outcome === "rollback" && {
          reason: "Exited",
          error: "The replacement exited with code 1 after 2s, so the original is back.",
          logs: crash,
        };
        if (outcome) host.send({ $case: "updateResult", value: { requestId, containerName, outcome, ...failure } });
      }
    }, 50);
    const heartbeat = setInterval(() => host.send({ $case: "containerList", value: { containers } }), 15_000);
    return () => {
      clearInterval(timer);
      clearInterval(heartbeat);
      host.close();
    };
  }

  const web = ["ams", "fra", "lon"].flatMap((site) =>
    [1, 2, 3, 4].map((number) => ({ site, name: `${site}-web-${number}` })),
  );
  const closers = await Promise.all([
    ...web.map(({ name, site }) => addHost(name, { env: "prod", site }, ["api", "storefront", "proxy", "metrics"])),
    ...["fra-db-1", "fra-db-2"].map((name) =>
      addHost(name, { env: "prod", site: "fra" }, ["postgres", "redis", "metrics"]),
    ),
  ]);
  (await addHost("staging-1", { env: "staging" }, ["metrics"]))();

  const { client } = server;
  const rollout = { steps: [{ hosts: 1 }, { hosts: "25%" }, { hosts: "50%" }, { hosts: "100%" }] };
  for (const app of ["api", "storefront", "proxy"]) {
    const selectors = { hostSelector: { matchLabels: { env: "prod" } }, containerSelector: { names: [app] } };
    await client.create(UpdatePolicy, {
      metadata: { name: app },
      spec: {
        ...selectors,
        mode: "auto",
        track: "minor",
        rollout: app === "proxy" ? { maxUnavailable: "100%" } : rollout,
      },
    });
  }
  await client.create(Secret, {
    metadata: { name: "ops-hook" },
    stringData: { signingKey: `whsec_${"a".repeat(32)}` },
  });
  await client.create(Notifier, {
    metadata: { name: "ops" },
    spec: { type: "Webhook", url: `${registry.url}/v2/`, events: ["SourceOverlap"], secretRef: { name: "ops-hook" } },
  });
  await client.create(RegistryKind, { metadata: { name: "internal" }, spec: { host: registry.host } });
  await client.create(Role, {
    metadata: { name: "approver" },
    spec: { permissions: ["containers.view", "containers.approve"] },
  });

  const isSettled = ({ spec, status }: Container) =>
    status.update.state !== "Unknown" &&
    (status.policy?.name !== undefined) === ["api", "storefront", "proxy"].includes(spec.name);
  await until("the first checks", async () => (await client.list(Container)).items.every(isSettled));
  let rollouts: Rollout[] = [];
  async function release(tags: Record<string, string>, phases: string) {
    for (const [app, tag] of Object.entries(tags)) await registry.publish(`shop/${app}`, tag);
    await server.call("POST", "/api/scan");
    await until(`rollouts that are ${phases}`, async () => {
      rollouts = (await client.list(Rollout)).items;
      return String(rollouts.map(({ status }) => status.phase).sort()) === phases;
    });
  }
  await release({ proxy: "1.27.2", api: "3.5.0", redis: "7.2.5" }, "AwaitingApproval,Halted,Succeeded");
  // Last, since the attempt that is left waiting holds up every other on its host.
  await release({ storefront: "2.9.0" }, "AwaitingApproval,Halted,Progressing,Succeeded");
  await until("the storefront's fourth host", () => tries.get("storefront") >= 4);

  const failed = (await client.list(ContainerUpdate, { fieldSelector: "status.phase=RolledBack" })).items[0];
  return {
    rolloutOf: (app: string) => rollouts.find(({ spec }) => spec.image.includes(`/${app}:`)).metadata.name,
    failed,
    containers: (await client.list(Container)).items.length,
    /** Each start, stop and restart that a host has been asked for. job-07 fails them. */
    actions,
    /** Adds 60 hosts, and a rollout to them that halts in its second step. Returns its name. */
    async addLargeRollout() {
      const names = Array.from({ length: 60 }, (_, at) => `job-${String(at).padStart(2, "0")}`);
      closers.push(...(await Promise.all(names.map((name) => addHost(name, {}, ["worker"])))));
      const rollout = { steps: [{ hosts: 1 }, { hosts: "100%" }], maxUnavailable: 10 };
      await client.create(UpdatePolicy, {
        metadata: { name: "worker" },
        spec: { mode: "auto", containerSelector: { names: ["worker"] }, rollout },
      });
      await until("the policy", async () => (await client.get(UpdatePolicy, "worker")).status.containers === 60);
      await registry.publish("shop/worker", "5.0.1");
      await server.call("POST", "/api/scan");
      const halted = ({ spec, status }: Rollout) => spec.policy === "worker" && status.phase === "Halted";
      return (await until("the halt", async () => (await client.list(Rollout)).items.find(halted))).metadata.name;
    },
    stop() {
      for (const close of closers) close();
    },
  };
}

export type Fleet = Awaited<ReturnType<typeof createFleet>>;

/** Every page of a signed-in admin, by a name for its screenshot. */
export function pagePaths({ rolloutOf, failed }: Fleet): Record<string, string> {
  const settings =
    "general cluster mail registries notifiers connectors git webhook secrets users groups roles sso scim jwt objects";
  return {
    overview: "/",
    containers: "/containers",
    container: "/containers/fra-db-1.redis",
    "container-history": "/containers/ams-web-1.proxy/history",
    approvals: "/approvals",
    rollouts: "/rollouts",
    rollout: `/rollouts/${rolloutOf("api")}`,
    cluster: "/cluster",
    host: "/cluster/fra-db-1",
    policies: "/policies",
    policy: "/policies/api",
    "policy-yaml": "/policies/api?as=yaml",
    history: "/history",
    attempt: `/history/${failed.metadata.name}`,
    audit: "/audit",
    ...Object.fromEntries(settings.split(" ").map((section) => [`settings-${section}`, `/settings/${section}`])),
    notifier: "/objects/notifiers/ops",
    secret: "/objects/secrets/ops-hook",
    "new-binding": "/objects/rolebindings/_new",
    account: "/account",
  };
}
