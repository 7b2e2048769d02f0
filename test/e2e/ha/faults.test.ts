/** Seeded faults on separate processes. FAULT_SEED picks the order and the timing, and FAULT_ROUNDS the length. */
import { createHash } from "node:crypto";
import { setTimeout as delay } from "node:timers/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ContainerUpdate, Group, Rollout, UpdatePolicy } from "../../../src/api/index.js";
import { type Lab, startLab } from "../../lab/index.js";
import { until } from "../../lab/processes.js";
import { type History, violations } from "./checker.js";
import { type Cluster, type Member, startCluster } from "./cluster.js";
import { type RedisGroup, type RedisNode, startRedis } from "./redis.js";
import { keepWatching, keepWriting } from "./workload.js";

const seed = process.env.FAULT_SEED ?? "1";
const rounds = Number(process.env.FAULT_ROUNDS ?? 1);
const history: History = { acknowledged: [], stored: [], stretches: [], replacements: [], budget: 1, takeovers: [] };
let lab: Lab;
let redis: RedisGroup;
let cluster: Cluster;
let draws = 0;

const random = (below: number) => createHash("sha256").update(`${seed} ${draws++}`).digest().readUInt32BE() % below;
const pick = <T>(items: T[]) => items[random(items.length)];

/** The first answer, since any server may be down or frozen. */
const ask = <T>(question: (client: Member["client"]) => Promise<T>) =>
  Promise.any(cluster.servers.map(({ client }) => question(client))).catch(() => undefined);

async function loseLeader(inject: (leader: Member) => unknown, recover: (leader: Member) => unknown) {
  const leader = await cluster.leader();
  const struckAt = Date.now();
  await inject(leader);
  const others = cluster.servers.filter((server) => server !== leader);
  history.takeovers.push(
    (await until("a new leader", () => others.map((each) => each.leadsSince()).find(Boolean))) - struckAt,
  );
  await recover(leader);
}

async function losePrimary(
  inject: (node: RedisNode) => unknown,
  recover: (node: RedisNode, next: RedisNode) => unknown,
) {
  const old = await redis.primary();
  await inject(old);
  const next = await until("a failover", async () => redis.primary().then((node) => node !== old && node));
  await redis.linked(next, 1);
  await recover(old, next);
  await redis.linked(next);
}

const faults: Record<string, () => Promise<unknown>> = {
  "kill the leader": () =>
    loseLeader(
      (leader) => leader.kill(),
      (leader) => leader.start(),
    ),
  "freeze the leader": () =>
    loseLeader(
      (leader) => leader.signal("SIGSTOP"),
      (leader) => leader.signal("SIGCONT"),
    ),
  async "kill another server"() {
    const leader = await cluster.leader();
    const victim = pick(cluster.servers.filter((server) => server !== leader));
    await victim.kill();
    await victim.start();
  },
  "kill Redis": () =>
    losePrimary(
      (node) => node.kill(),
      (node, next) => node.start(next),
    ),
  "freeze Redis until it fails over": () =>
    losePrimary(
      (node) => node.signal("SIGSTOP"),
      async (node, next) => {
        node.signal("SIGCONT");
        // For a while there are two primaries. The sentinels would end that too, only later.
        await delay(1000);
        await node.ask("REPLICAOF", redis.host, String(next.port)).catch(() => undefined);
      },
    ),
  async "cut off agents"() {
    const spared = pick(cluster.hosts);
    const relays = cluster.hosts.flatMap((host) => (host === spared ? [] : host.relays));
    for (const relay of relays) relay.cut();
    await delay(1000 + random(2000));
    for (const relay of relays) relay.restore();
  },
};

/** Publishes the next release as soon as the last is everywhere, and returns them all. */
async function keepReleasing(signal: AbortSignal) {
  const images: string[] = [];
  while (!signal.aborted) {
    const { image } = await lab.registry.publish("web", `1.0.${images.length + 1}`);
    images.push(image);
    const isOut = async () => {
      await delay(250);
      const rollouts = await ask((client) => client.list(Rollout));
      const rollout = rollouts?.items.find(({ spec }) => spec.image === image);
      if (rollouts && !rollout) await ask((client) => client.request("POST", "/api/scan"));
      return rollout?.status.phase === "Succeeded" && rollout.status.updated === cluster.hosts.length;
    };
    await until(`the rollout of ${image}`, isOut, 240_000).catch(async (cause) => {
      const lists = await Promise.all([Rollout, ContainerUpdate].map((kind) => ask((client) => client.list(kind))));
      const statuses = lists
        .flatMap((list) => list?.items ?? [])
        .map(({ metadata, status }) => [metadata.name, status]);
      throw new Error(`${cause.message} ${JSON.stringify(statuses, undefined, 1)}`);
    });
  }
  return images;
}

beforeAll(async () => {
  [lab, redis] = await Promise.all([startLab(), startRedis({ replicas: 2 })]);
  cluster = await startCluster(lab, redis, (await lab.registry.publish("web", "1.0.0")).image);
  history.replacements = cluster.replacements;
  const rollout = { steps: [{ hosts: "100%" }], maxUnavailable: history.budget };
  const spec = { mode: "auto", health: { gracePeriod: "1s", probation: "1s" }, rollout } as const;
  await cluster.servers[0].client.create(UpdatePolicy, { metadata: { name: "web" }, spec });
}, 240_000);

afterAll(async () => {
  await cluster?.stop();
  await Promise.all([redis?.stop(), lab?.stop()]);
});

test(`every promise holds through the faults of seed ${seed}`, { timeout: 300_000 * (rounds + 1) }, async () => {
  const { servers, hosts } = cluster;
  const { acknowledged, stretches } = history;
  const [working, watching] = [new AbortController(), new AbortController()];
  const writers = servers.map((server, at) => keepWriting(server, `w${at}`, acknowledged, working.signal));
  const watchers = [0, 1].map((at) => keepWatching(servers, at, stretches, watching.signal));

  async function inject() {
    await until("the first update", () => history.replacements.length > 0);
    for (let round = 0; round < rounds; round++) {
      for (const left = Object.keys(faults); left.length > 0; ) {
        const [name] = left.splice(random(left.length), 1);
        await delay(random(1500));
        if (process.env.TEST_LOG) console.error(`FAULT ${Date.now()} ${name}`);
        await faults[name]();
        const before = acknowledged.length;
        await until(`writes after "${name}"`, () => acknowledged.length > before + 5);
      }
    }
  }
  const [images] = await Promise.all([
    keepReleasing(working.signal),
    inject().finally(() => working.abort()),
    ...writers,
  ]);

  const last = Math.max(...acknowledged.map(({ revision }) => revision));
  const arrived = () => stretches.filter(({ revision, events }) => (events.at(-1)?.revision ?? revision) >= last);
  await until("the watchers", () => new Set(arrived().map(({ watcher }) => watcher)).size === watchers.length);
  watching.abort();
  await Promise.all(watchers);
  history.stored = (await until("a list", () => ask((client) => client.list(Group)))).items.map(
    ({ metadata }) => metadata.name,
  );

  expect(violations(history)).toEqual([]);
  expect(history.replacements).toHaveLength(images.length * hosts.length);
  for (const { engine } of hosts)
    expect(await engine.cli("ps", "-a", "--format", "{{.Names}} {{.Image}} {{.State}}")).toBe(
      `web ${images.at(-1)} running`,
    );
  const attempts = (await servers[0].client.list(ContainerUpdate)).items;
  expect(attempts.filter(({ status }) => status.phase !== "Succeeded")).toEqual([]);
  // Each failover sends each watcher back to a list.
  expect(stretches.length).toBeGreaterThan(watchers.length);
  const summary = { writes: acknowledged.length, releases: images.length, takeovers: history.takeovers };
  console.info(JSON.stringify(summary));
});

const busiest = ({ stretches }: History) => stretches.toSorted((a, b) => b.events.length - a.events.length)[0].events;

test.each<[string, (spoilt: History) => unknown]>([
  ["lost the write", (run) => run.stored.splice(run.stored.indexOf(run.acknowledged[0].name), 1)],
  ["skipped", (run) => busiest(run).splice(0, busiest(run).length - 1)],
  ["out of order", (run) => busiest(run).reverse()],
  ["updated twice", (run) => run.replacements.push({ ...run.replacements[0] })],
  ["over the budget", (run) => Object.assign(run.replacements[0], { to: Infinity })],
  ["a new leader took", (run) => run.takeovers.push(15_001)],
])("the checker says %j of a run that is spoilt in that way", (words, spoil) => {
  const spoilt = structuredClone(history);
  spoil(spoilt);
  expect(violations(spoilt)).toContainEqual(expect.stringContaining(words));
});
