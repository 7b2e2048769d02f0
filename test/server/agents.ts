/** Agents for a test server: the real one on a lab engine, and a bare gRPC client whose every message the test writes. */
import { join } from "node:path";
import { promisify } from "node:util";
import { credentials } from "@grpc/grpc-js";
import { apiVersion, EnrollmentToken, Host, isTrue, systemClock } from "../../src/api/index.js";
import { createKey, createRequest } from "../../src/crypto/pki/index.js";
import {
  AgentMessage,
  AgentServiceClient,
  ContainerInfo,
  EnrollmentServiceClient,
  EnrollRequest,
  type EnrollResponse,
  type ServerMessage,
  StateReport,
} from "../../src/proto/index.js";
import { until } from "../lab/processes.js";
import { recordingLogger, type TestServer } from "./index.js";

type Endpoint = Pick<TestServer, "clusterAddress" | "ca">;

/** The features of an agent that predates probation. */
export const olderFeatures = ["update", "list", "rollback", "container-changes", "acks"];
export const allFeatures = [...olderFeatures, "probation", "ports", "probes"];

export async function issueToken(
  server: Pick<TestServer, "client">,
  spec: Partial<EnrollmentToken["spec"]> = {},
): Promise<string> {
  const { metadata } = await server.client.create(EnrollmentToken, { metadata: { generateName: "token-" }, spec });
  const reply = await server.client.request("POST", `/apis/${apiVersion}/enrollmenttokens/${metadata.name}/secret`);
  return (reply as { token: string }).token;
}

export function untilReady(server: Pick<TestServer, "client">, name: string) {
  return until(`Host ${name}`, async () => {
    const host = await server.client.get(Host, name).catch(() => undefined);
    return host && isTrue(host.status.conditions, "Ready") && host;
  });
}

/** The real agent, in this process. Resolves once its Host is Ready. */
export async function startAgent(
  server: TestServer,
  name: string,
  dockerAddress: string,
  hostLabels?: Record<string, string>,
) {
  const { runAgent } = await import("../../src/agent/index.js");
  const { logs, logger } = recordingLogger();
  const stopping = new AbortController();
  const folder = join(server.folder, `agent-${name}`);
  const enrollToken = await issueToken(server, { hostName: name, hostLabels });
  const options = { serverAddress: server.clusterAddress, enrollToken, hostName: name, folder, dockerAddress };
  const ended = runAgent({ ...options, clock: systemClock, logger, signal: stopping.signal });
  await Promise.race([untilReady(server, name), ended]);
  return {
    folder,
    logs,
    stop() {
      stopping.abort();
      return ended;
    },
  };
}

export const channelOptions = {
  "grpc.use_local_subchannel_pool": 1,
  "grpc.enable_channelz": 0,
  "grpc.enable_http_proxy": 0,
  "grpc.ssl_target_name_override": "localhost",
};

export async function enroll(server: Endpoint, request: Partial<EnrollRequest>): Promise<EnrollResponse> {
  const client = new EnrollmentServiceClient(
    server.clusterAddress,
    credentials.createSsl(Buffer.from(server.ca)),
    channelOptions,
  );
  try {
    return (await promisify(client.enroll).call(client, EnrollRequest.create(request))) as EnrollResponse;
  } finally {
    client.close();
  }
}

export interface WireIdentity {
  key?: string;
  certificate?: string;
  hostId?: string;
}

export async function enrollHost(server: Endpoint, token: string, hostName: string): Promise<Required<WireIdentity>> {
  const key = createKey();
  const reply = await enroll(server, { token, hostName, csr: Buffer.from(createRequest(key, hostName)) });
  return { key, certificate: reply.agentCert.toString(), hostId: reply.hostId };
}

export function containerInfo(name: string, fields: Partial<ContainerInfo> = {}): ContainerInfo {
  // Nothing listens on that port, so a check of this image fails at once and on loopback.
  const image = { image: "127.0.0.1:1/app:1.0.0", imageDigest: `127.0.0.1:1/app@sha256:${"a".repeat(64)}` };
  return ContainerInfo.create({ id: `id-${name}`, name, state: "running", ...image, ...fields });
}

export function dial(server: Endpoint, { key, certificate }: WireIdentity) {
  const pem = (text?: string) => (text ? Buffer.from(text) : null);
  const client = new AgentServiceClient(
    server.clusterAddress,
    credentials.createSsl(pem(server.ca), pem(key), pem(certificate)),
    channelOptions,
  );
  return {
    report: (report: Partial<StateReport> = {}) =>
      promisify(client.reportState).call(client, StateReport.create(report)),
    /** `onMessage` sees each message from the server as it arrives. */
    open(onMessage?: (message: ServerMessage) => void) {
      const stream = client.channel();
      const received: ServerMessage[] = [];
      stream.on("data", (message: ServerMessage) => {
        received.push(message);
        onMessage?.(message);
      });
      return {
        received,
        send: (payload: Parameters<typeof AgentMessage.create>[0]["payload"]) =>
          stream.write(AgentMessage.create({ payload })),
        cancel: () => stream.cancel(),
        ended: new Promise<{ code: number; details: string }>((resolve) =>
          stream.on("error", resolve).on("status", resolve),
        ),
      };
    },
    close: () => client.close(),
  };
}

/** Enrolls and connects a host with no engine behind it. It answers lists and syncs, and leaves updates to the test. */
export async function connectHost(
  server: TestServer,
  name: string,
  containers: ContainerInfo[],
  options: { features?: string[]; identity?: WireIdentity; labels?: Record<string, string> } = {},
) {
  const { features = allFeatures, labels: hostLabels } = options;
  const identity =
    options.identity ?? (await enrollHost(server, await issueToken(server, { hostName: name, hostLabels }), name));
  const connection = dial(server, identity);
  await connection.report({
    containers,
    agentVersion: "test",
    supportedFeatures: features,
    engineId: `engine-${name}`,
  });
  const stream = connection.open(({ requestId, payload }) => {
    if (payload?.$case === "listContainers") stream.send({ $case: "containerList", value: { requestId, containers } });
    if (payload?.$case.endsWith("Sync") && features.includes("acks"))
      stream.send({ $case: "syncAck", value: { requestId } });
  });
  await untilReady(server, name);
  return {
    ...stream,
    identity,
    containers,
    close() {
      stream.cancel();
      connection.close();
    },
  };
}
