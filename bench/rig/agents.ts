/** Simulated agents: real enrollment, gRPC and mutual TLS, each on its own connection, with no engine behind them. */
import { createHash } from "node:crypto";
import { createSecureContext } from "node:tls";
import { promisify } from "node:util";
import { type ChannelCredentials, type ClientDuplexStream, credentials } from "@grpc/grpc-js";
import { apiVersion, version, withoutTag } from "../../src/api/index.js";
import { createKey, createRequest } from "../../src/crypto/pki/index.js";
import {
  AgentMessage,
  AgentServiceClient,
  type ContainerInfo,
  EnrollmentServiceClient,
  EnrollRequest,
  type EnrollResponse,
  feature,
  heartbeatInterval,
  type ServerMessage,
  StateReport,
} from "../../src/proto/index.js";
import type { Published } from "../../test/lab/index.js";
import { until } from "../../test/lab/processes.js";
import { channelOptions, containerInfo } from "../../test/server/agents.js";
import { inParallel } from "./figures.js";
import { api, type BenchServer } from "./server.js";

type Payload = Parameters<typeof AgentMessage.create>[0]["payload"];
type Target = Pick<BenchServer, "http" | "ca" | "clusterAddress">;

const joiningAtOnce = 64;
const timeout = 600_000;

/** As Compose would have started it. */
function composed(host: string, index: number, { image, digest }: Published): ContainerInfo {
  const name = `app-${index}`;
  const hash = (text: string) => createHash("sha256").update(text).digest("hex");
  const imageDigest = `${withoutTag(image)}@${digest}`;
  const labels = { project: "shop", service: name, "container-number": "1", "config-hash": hash(name) };
  return containerInfo(name, {
    id: hash(host + name),
    image,
    imageDigest,
    repoDigests: [imageDigest],
    platform: "linux/amd64",
    created: new Date(),
    ports: [{ hostIp: "0.0.0.0", hostPort: 8000 + index, containerPort: 80, protocol: "tcp" }],
    labels: Object.fromEntries(Object.entries(labels).map(([key, value]) => [`com.docker.compose.${key}`, value])),
  });
}

export class SimulatedAgent {
  /** Streams that ended without `close()`. */
  drops = 0;
  updates = 0;
  #stream: ClientDuplexStream<AgentMessage, ServerMessage> | undefined;
  #close = (): void => undefined;

  constructor(
    readonly name: string,
    readonly containers: ContainerInfo[],
    private readonly identity: ChannelCredentials,
  ) {}

  /** Reports, opens its stream, and resolves when the server first speaks on it. */
  async connect(address: string): Promise<void> {
    const client = new AgentServiceClient(address, this.identity, channelOptions);
    const about = { agentVersion: version, supportedFeatures: Object.values(feature), engineId: this.name };
    const report = StateReport.create({ ...about, containers: this.containers, instanceId: this.name });
    await promisify(client.reportState).call(client, report);
    const stream = client.channel();
    const beat = () => {
      this.#send({ $case: "heartbeat", value: { ...about, timestamp: new Date() } });
      timer = setTimeout(beat, heartbeatInterval);
    };
    let timer = setTimeout(beat, 0);
    this.#stream = stream;
    this.#close = () => {
      this.#stream = undefined;
      clearTimeout(timer);
      stream.cancel();
      client.close();
    };
    await new Promise((resolve, reject) => {
      stream.once("data", resolve).on("data", (message) => this.#obey(message));
      stream.on("error", (error) => {
        if (this.#stream === stream) {
          this.drops++;
          this.close();
        }
        reject(error);
      });
    });
  }

  get connected(): boolean {
    return this.#stream !== undefined;
  }

  close(): void {
    this.#close();
  }

  change(name: string, fields: Partial<ContainerInfo>): void {
    const container = Object.assign(this.containers.find((each) => each.name === name) ?? {}, fields);
    this.#send({ $case: "containerChanges", value: { changed: [container] } });
  }

  #send(payload: Payload): void {
    this.#stream?.write(AgentMessage.create({ payload }));
  }

  #obey({ requestId, payload }: ServerMessage): void {
    if (payload?.$case === "listContainers")
      this.#send({ $case: "containerList", value: { requestId, containers: this.containers } });
    if (payload?.$case.endsWith("Sync")) this.#send({ $case: "syncAck", value: { requestId } });
    if (payload?.$case !== "updateContainer") return;
    const { containerName, targetImage: image, targetDigest, probation } = payload.value;
    const imageDigest = `${withoutTag(image)}@${targetDigest}`;
    this.updates++;
    this.change(containerName, { image, imageDigest, repoDigests: [imageDigest], created: new Date() });
    this.#send({ $case: "updateResult", value: { requestId, containerName, outcome: "success", probation } });
    // The server's work is what is measured, so the probation takes no time.
    const passed = { requestId: `${requestId}-passed`, follows: requestId, containerName, outcome: "passed" };
    this.#send({ $case: "updateResult", value: passed });
  }
}

/** Resolves once the event log has stood still for a second. */
export async function untilQuiet({ revision }: Pick<BenchServer, "revision">): Promise<void> {
  let last = { revision: 0, at: 0 };
  const still = async () => {
    const now = await revision();
    if (now !== last.revision) last = { revision: now, at: Date.now() };
    return Date.now() - last.at > 1000;
  };
  await until("the event log to stand still", still, timeout);
}

export async function enrollmentToken(http: Target["http"], name: string): Promise<string> {
  await http.call("POST", `${api}/enrollmenttokens`, {
    apiVersion,
    kind: "EnrollmentToken",
    metadata: { name },
    spec: {},
  });
  return (await http.call("POST", `${api}/enrollmenttokens/${name}/secret`)).token;
}

/** Enrolls and connects so many hosts, each with a container of every image. They are added to `agents` as they come. */
export async function joinFleet(server: Target, agents: SimulatedAgent[], hosts: number, images: Published[]) {
  const { http, ca, clusterAddress } = server;
  const anonymous = credentials.createSsl(Buffer.from(ca));
  // Enrollment is not what is measured, so it shares a few connections.
  const desks = Array.from({ length: 8 }, () => new EnrollmentServiceClient(clusterAddress, anonymous, channelOptions));
  await inParallel(hosts, joiningAtOnce, async (index) => {
    const hostName = `host-${index}`;
    const token = await enrollmentToken(http, hostName);
    const key = createKey();
    const request = EnrollRequest.create({ token, hostName, csr: Buffer.from(createRequest(key, hostName)) });
    const desk = desks[index % desks.length];
    const { agentCert: cert } = (await promisify(desk.enroll).call(desk, request)) as EnrollResponse;
    const identity = credentials.createFromSecureContext(createSecureContext({ ca, key, cert }));
    const containers = images.map((image, at) => composed(hostName, at, image));
    const agent = new SimulatedAgent(hostName, containers, identity);
    agents.push(agent);
    await agent.connect(clusterAddress);
  }).finally(() => {
    for (const desk of desks) desk.close();
  });
}
