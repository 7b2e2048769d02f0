/** The real server and registry, with hosts that have no engine and whose updates end as each test says. */
import { afterAll, afterEach, beforeAll, beforeEach, expect } from "vitest";
import { apiVersion, Container, ContainerUpdate, Rollout, UpdatePolicy } from "../../../src/api/index.js";
import type { ContainerInfo, UpdateResult } from "../../../src/proto/index.js";
import { skippingClock } from "../../clock.js";
import { type ImageOptions, nativeArchitecture, type Registry, startRegistry } from "../../lab/index.js";
import { connectHost, containerInfo, type WireIdentity } from "../../server/agents.js";
import { startServer, type TestServer } from "../../server/index.js";

export const clock = skippingClock();
export let server: TestServer;
let registry: Registry;
/** The name of this test's repository, policy and containers, and the start of its hosts' names. */
export let app: string;
export let first: { image: string; digest: string };
let testCount = 0;
let closers: (() => void)[];

beforeAll(async () => {
  [server, registry] = await Promise.all([startServer({ clock }), startRegistry()]);
});

beforeEach(async () => {
  app = `app${++testCount}`;
  closers = [];
  first = await registry.publish(app, "1.0.0");
});

afterEach(() => {
  for (const close of closers) close();
});

afterAll(() => Promise.all([server?.stop(), registry?.stop()]));

export async function addHost(
  suffix: string,
  options: { identity?: WireIdentity; features?: string[]; shows?: Partial<ContainerInfo> } = {},
) {
  const running = (image: string, digest: string) =>
    containerInfo(app, {
      image,
      imageDigest: `${registry.host}/${app}@${digest}`,
      platform: `linux/${nativeArchitecture}`,
      labels: options.shows?.labels,
    });
  const host = await connectHost(
    server,
    `${app}-${suffix}`,
    [{ ...running(first.image, first.digest), ...options.shows }],
    options,
  );
  closers.push(host.close);
  const requests = () =>
    host.received.flatMap(({ requestId, payload }) =>
      payload?.$case === "updateContainer" ? [{ requestId, ...payload.value }] : [],
    );
  const show = (fields: object) =>
    host.send({ $case: "containerChanges", value: { changed: [Object.assign(host.containers[0], fields)] } });
  const sent = (kind: string) => host.received.filter(({ payload }) => payload?.$case === kind);
  /** Resolves once the server has acknowledged it. */
  async function result(value: Partial<UpdateResult>) {
    const acks = () =>
      sent("resultAck").filter(({ payload }) => Reflect.get(payload.value, "requestId") === value.requestId).length;
    const before = acks();
    host.send({ $case: "updateResult", value });
    await expect.poll(acks).toBeGreaterThan(before);
  }
  let answered = 0;
  return {
    ...host,
    requests,
    show,
    sent,
    result,
    showFirst: () => show(running(first.image, first.digest)),
    /** Waits for the next request, and ends it. After a success the container shows the request's image, and `shows`. */
    async answer(outcome = "success", fields: Partial<UpdateResult> = {}, shows: Partial<ContainerInfo> = {}) {
      await expect.poll(() => requests().length).toBeGreaterThan(answered);
      const request = requests()[answered++];
      const { image: previousImage, imageDigest: previousDigest } = host.containers[0];
      if (outcome === "success" && !request.pullOnly)
        show({ ...running(request.targetImage, request.targetDigest), previousImage, previousDigest, ...shows });
      host.send({
        $case: "updateResult",
        value: { requestId: request.requestId, outcome, error: outcome === "success" ? "" : "It broke.", ...fields },
      });
      return request;
    },
    /** Reports on the probation of the request with this id. */
    report: (follows: string, outcome: string, fields: Partial<UpdateResult> = {}) =>
      result({ requestId: `${follows}-${outcome}`, follows, outcome, ...fields }),
  };
}

export const addHosts = (...suffixes: string[]) => Promise.all(suffixes.map((suffix) => addHost(suffix)));
export const createPolicy = (spec: object) =>
  server.client.create(UpdatePolicy, {
    metadata: { name: app },
    spec: { containerSelector: { names: [app] }, mode: "auto", ...spec },
  });
const rolloutOf = async (digest: string) =>
  (await server.client.list(Rollout)).items.find(({ spec }) => spec.policy === app && spec.digest === digest);
export const expectRollout = (digest: string, status: object) =>
  expect.poll(async () => (await rolloutOf(digest))?.status).toMatchObject(status);
export const rolloutAction = async (digest: string, action: string) =>
  server.client.request("POST", `/apis/${apiVersion}/rollouts/${(await rolloutOf(digest))?.metadata.name}/${action}`);
export const updates = async () =>
  (await server.client.list(ContainerUpdate, { fieldSelector: `spec.container=${app}` })).items;
export const planFor = async (suffix: string) =>
  (await server.call("GET", `/api/plan?host=${app}-${suffix}`)).body.items[0];

export async function release(tag: string, page = tag, options: ImageOptions = {}) {
  const { digest } = await registry.publish(app, tag, { page, ...options });
  await server.client.request("POST", "/api/scan");
  return digest;
}

export const containerOn = async (suffix: string) =>
  (await server.client.get(Container, `${app}-${suffix}.${app}`)).status;
export const containerAction = (suffix: string, verb: string) =>
  server.call("POST", `/apis/${apiVersion}/containers/${app}-${suffix}.${app}/${verb}`);
export const firstUpdate = () => expect.poll(async () => (await updates())[0]?.status);

/** The fields of a success whose probation has begun, and of a failure. */
export const watched = { probation: { seconds: 300, nanos: 0 } };
export const crash = { reason: "Crashed", error: "It exited with code 1.", logs: "fatal" };
