/** A small fleet that is half inside and half outside one team's scope, and ways to call the server as anybody. */
import { afterAll, beforeAll, expect } from "vitest";
import {
  apiVersion,
  type Clock,
  Container,
  ContainerUpdate,
  Event,
  Host,
  Image,
  Role,
  RoleBinding,
  Rollout,
  UpdatePolicy,
} from "../../../src/api/index.js";
import { until } from "../../lab/processes.js";
import { connectHost, containerInfo } from "../../server/agents.js";
import { startServer, type TestServer } from "../../server/index.js";

export const api = `/apis/${apiVersion}`;
export const team = { hostSelector: { matchLabels: { team: "a" } } };
export const digest = `sha256:${"b".repeat(64)}`;

export function callerOf(server: TestServer, token: string | null) {
  const call = (method: string, path: string, body?: unknown, headers?: Record<string, string>) =>
    server.call(method, path.startsWith("/") ? path : `${api}/${path}`, { token, body, headers });
  return {
    token,
    call,
    status: async (method: string, path: string, body?: unknown) => (await call(method, path, body)).status,
    create: (kind: { kind: string; plural: string }, name: string, rest: object, metadata = {}) =>
      call("POST", kind.plural, { apiVersion, kind: kind.kind, metadata: { name, ...metadata }, ...rest }),
    names: async (path: string): Promise<string[]> =>
      (await call("GET", path)).body.items.map(({ metadata }) => metadata.name),
  };
}

export type ApiCaller = ReturnType<typeof callerOf>;

/** A watch's lines as they come. */
async function watchAt(url: string, headers: Record<string, string>) {
  const leaving = new AbortController();
  const response = await fetch(url, { headers, signal: leaving.signal });
  expect(response.status).toBe(200);
  const events = [];
  const ended = (async () => {
    let rest = "";
    for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
      const lines = (rest + chunk).split("\n");
      rest = lines.pop();
      events.push(...lines.map((line) => JSON.parse(line)));
    }
  })().catch((error) => {
    if (!leaving.signal.aborted) throw error;
  });
  return {
    events,
    ended,
    seen: () => events.map(({ type, object }) => `${type} ${object.metadata?.name ?? object.code}`),
    close: () => leaving.abort(),
  };
}

/** Everything that is outside the team's scope has "outside" in it, so that one search finds a leak. */
async function populate(server: TestServer) {
  const { objects } = server.services;
  const hosts = [];
  for (const [name, label] of [
    ["inside", "a"],
    ["outside", "b"],
  ]) {
    const repository = `127.0.0.1:1/${name}`;
    const image = { image: `${repository}:1.0.0`, imageDigest: `${repository}@sha256:${"a".repeat(64)}` };
    const containers = ["web", "db"].map((each) => containerInfo(each, { ...image, labels: { tier: each } }));
    hosts.push(await connectHost(server, name, containers, { labels: { team: label } }));
    const hostSelector = { matchLabels: { team: label } };
    await objects.create(UpdatePolicy, { metadata: { name }, spec: { hostSelector, mode: "manual" } });
    await objects.create(Rollout, { metadata: { name }, spec: { policy: name, image: `${repository}:2`, digest } });
    for (const container of ["web", "db"]) await recordAttempt(server, name, container, name);
    const { uid } = (await objects.get(Host, name)).metadata;
    const now = new Date().toISOString();
    await objects.create(Event, {
      ...{ metadata: { name }, involvedObject: { kind: "Host", name, uid }, type: "Normal", reason: "Seen" },
      ...{ message: name, count: 1, firstTimestamp: now, lastTimestamp: now },
    });
  }
  await until("the containers", async () => (await objects.list(Container)).items.length === 4);
  await until("the images", async () => (await objects.list(Image)).items.length === 2);
  return hosts;
}

export function recordAttempt(server: TestServer, host: string, container: string, rollout: string) {
  const name = `${host}-${container}-${rollout}`;
  return server.services.objects.transact((transaction) => {
    const spec = { host, container, rollout, image: `127.0.0.1:1/${host}:2`, digest };
    transaction.create(ContainerUpdate, { apiVersion, kind: "ContainerUpdate", metadata: { name }, spec });
    transaction.setStatus(ContainerUpdate, name, { phase: "Skipped", finishedAt: new Date().toISOString() });
  });
}

export function sharedWorld(env: Record<string, string> = {}, clock?: Clock) {
  let hosts = [];
  const world = {
    server: undefined as unknown as TestServer,
    admin: undefined as unknown as ApiCaller,
    /** A User with one of the built-in roles. */
    user: async (name: string, role = "none") => callerOf(world.server, await world.server.addUser(name, role)),
    /** Binds a built-in role, or a new Role with these permissions, to a User. */
    async bind(user: string, role: string | string[], scope?: object, name = user) {
      const { client } = world.server;
      if (Array.isArray(role)) await client.create(Role, { metadata: { name }, spec: { permissions: role } });
      const spec = { role: Array.isArray(role) ? name : role, subjects: [{ kind: "User", name: user }], scope };
      await client.create(RoleBinding, { metadata: { name }, spec });
    },
    /** A User who has nothing but one binding. */
    async bound(name: string, role: string | string[], scope?: object) {
      await world.bind(name, role, scope);
      return world.user(name);
    },
    watch: ({ token }: ApiCaller, plural: string, query = "") =>
      watchAt(`${world.server.url}${api}/${plural}?watch=1${query}`, { authorization: `Bearer ${token}` }),
  };
  beforeAll(async () => {
    world.server = await startServer({ env, ...(clock && { clock }) });
    world.admin = callerOf(world.server, world.server.token);
    hosts = await populate(world.server);
  });
  afterAll(async () => {
    for (const host of hosts) host.close();
    await world.server?.stop();
  });
  return world;
}
