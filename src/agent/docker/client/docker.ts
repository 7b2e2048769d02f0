import { Duplex } from "node:stream";
import * as v from "valibot";
import { type Clock, messageOf, minute, second, sleep, type TerminalSize } from "../../api/index.js";
import type { RegistryCredentials } from "../../proto/index.js";
import type { DockerAddress } from "./address.js";
import { absent, DockerRefusal, isRefusal } from "./errors.js";
import * as shapes from "./shapes.js";
import { type Chunks, jsonLines, type Output, outputOf, Tail, withoutFrames } from "./streams.js";
import { Transport } from "./transport.js";

const container = (id: string): string => `/containers/${encodeURIComponent(id)}`;
const network = (name: string): string => `/networks/${encodeURIComponent(name)}`;
const image = (reference: string): string => `/images/${encodeURI(reference)}`;

const forever = Number.POSITIVE_INFINITY;
/** Health checks run as execs, several events each, so those are left out. */
const eventsOfInterest = [
  ...["create", "start", "restart", "die", "pause", "unpause", "rename", "update", "destroy", "remove"],
  ...["health_status", "connect", "disconnect", "pull", "push", "tag", "untag", "delete", "load"],
];

/** The engine's verbs. Looking up what does not exist gives undefined; starting what runs, or the like, does nothing. */
export class Docker {
  readonly transport: Transport;

  constructor(
    address: DockerAddress,
    private readonly clock: Clock,
    private readonly signal: AbortSignal,
    private readonly allowExec = true,
  ) {
    this.transport = new Transport(address, clock, signal);
  }

  daemon(): Promise<shapes.Daemon> {
    return this.transport.daemon();
  }

  list(): Promise<shapes.Listed[]> {
    return this.transport.read(shapes.listShape, { path: "/containers/json", query: { all: "1" }, patience: minute });
  }

  inspect(id: string): Promise<shapes.Inspection | undefined> {
    return this.transport.read(shapes.inspectionShape, { path: `${container(id)}/json` }).catch(absent);
  }

  /** Resolves once subscribed, so nothing that happens afterwards is missed. */
  async events(signal: AbortSignal): Promise<AsyncIterable<shapes.DockerEvent>> {
    const filters = JSON.stringify({ type: ["container", "image", "network"], event: eventsOfInterest });
    const chunks = await this.transport.open({ path: "/events", query: { filters }, patience: forever, signal });
    return (async function* () {
      for await (const line of jsonLines(chunks)) yield v.parse(shapes.eventShape, line);
    })();
  }

  /** Before API 1.44 only the first endpoint is sent. Connect the others before starting it. */
  async create(name: string, { config, hostConfig, endpoints }: shapes.Spec, platform?: string): Promise<string> {
    const { api } = await this.daemon();
    const EndpointsConfig = Object.fromEntries(Object.entries(endpoints).slice(0, api >= 44 ? undefined : 1));
    const { Id } = await this.transport.read(shapes.createdShape, {
      method: "POST",
      path: "/containers/create",
      query: { name, platform: api >= 41 ? platform : undefined },
      body: { ...config, HostConfig: hostConfig, NetworkingConfig: { EndpointsConfig } },
    });
    return Id;
  }

  start(id: string): Promise<void> {
    return this.transport.send({ method: "POST", path: `${container(id)}/start`, patience: 10 * minute });
  }

  /** Stops it with its own timeout, and with its own signal unless another is given. */
  async stop({ Id, Config }: shapes.Inspection, signal?: string): Promise<void> {
    const seconds = Config.StopTimeout ?? 10;
    const timeout = seconds < 0 ? forever : seconds * second;
    const call = { method: "POST", path: `${container(Id)}/stop`, patience: timeout + 2 * minute } as const;
    const { api, podman } = await this.daemon();
    if (!signal || (api >= 42 && !podman)) return this.transport.send({ ...call, query: { signal } }).catch(absent);

    const runs = async (): Promise<boolean> => (await this.inspect(Id))?.State.Running ?? false;
    await this.transport.send({ ...call, path: `${container(Id)}/kill`, query: { signal } }).catch(async (error) => {
      if (!isRefusal(error) || (await runs())) throw error;
    });
    const deadline = this.clock.now() + timeout;
    while (this.clock.now() < deadline && (await runs())) await sleep(this.clock, 50, this.signal);
    await this.transport.send({ ...call, query: { t: "0" } }).catch(absent);
  }

  async rename(id: string, name: string): Promise<void> {
    const call = { method: "POST", path: `${container(id)}/rename`, query: { name } } as const;
    await this.transport.send(call).catch(async (error: unknown) => {
      if (!isRefusal(error) || (await this.inspect(id))?.Name !== name) throw error;
    });
  }

  setRestartPolicy(id: string, RestartPolicy: shapes.RestartPolicy): Promise<void> {
    return this.transport.send({ method: "POST", path: `${container(id)}/update`, body: { RestartPolicy } });
  }

  /** Removes a stopped container. Its volumes always stay. */
  remove(id: string): Promise<void> {
    return this.transport.send({ method: "DELETE", path: container(id) }).catch(absent);
  }

  async logs({ Id, Config }: shapes.Inspection, lines: number, maxBytes?: number): Promise<string> {
    const query = { stdout: "1", stderr: "1", tail: String(lines) };
    const chunks = await this.transport.open({ path: `${container(Id)}/logs`, query });
    return new Tail(maxBytes).read(Config.Tty ? chunks : withoutFrames(chunks));
  }

  /** The last lines and all that follows, until the container stops. */
  async followLogs(
    { Id, Config }: shapes.Inspection,
    lines: number,
    signal: AbortSignal,
  ): Promise<AsyncIterable<Output>> {
    const query = { stdout: "1", stderr: "1", follow: "1", tail: String(lines) };
    const chunks = await this.transport.open({ path: `${container(Id)}/logs`, query, patience: forever, signal });
    return outputOf(chunks, Boolean(Config.Tty));
  }

  /** Every command that is run in a container begins here, so this is where they are all turned off. */
  async createExec(
    id: string,
    command: string[],
    options: { AttachStdin?: boolean; Tty?: boolean; Env?: string[] } = {},
  ): Promise<string> {
    if (!this.allowExec)
      throw new DockerRefusal(403, "This host runs no commands in containers, as its SENTINEL_ALLOW_EXEC is false.");
    const body = { ...options, Cmd: command, AttachStdout: true, AttachStderr: true };
    return (await this.transport.read(shapes.createdShape, { method: "POST", path: `${container(id)}/exec`, body })).Id;
  }

  /** Its output. Aborting ends the reading only: the engine has no way to end an exec. */
  async startExec(id: string, signal: AbortSignal): Promise<Chunks> {
    const call = { method: "POST", path: `/exec/${id}/start`, body: { Detach: false, Tty: false } } as const;
    return withoutFrames(await this.transport.open({ ...call, patience: forever, signal }));
  }

  /** Starts it, and gives the connection that carries its input and output. */
  async attachExec(
    id: string,
    { tty, size }: { tty: boolean; size?: TerminalSize },
    signal: AbortSignal,
  ): Promise<Duplex> {
    const { api } = await this.daemon();
    const body = {
      Detach: false,
      Tty: tty,
      ...(tty && size && api >= 42 && { ConsoleSize: [size.rows, size.columns] }),
    };
    const socket = await this.transport.open({ method: "POST", path: `/exec/${id}/start`, body, hijack: true, signal });
    if (socket instanceof Duplex) return socket;
    throw new DockerRefusal(200, "The engine gave no two-way connection. Have any proxy before it pass on Upgrade.");
  }

  resizeExec(id: string, { columns, rows }: TerminalSize): Promise<void> {
    const query = { w: String(columns), h: String(rows) };
    return this.transport.send({ method: "POST", path: `/exec/${id}/resize`, query });
  }

  inspectExec(id: string): Promise<v.InferOutput<typeof shapes.execShape> | undefined> {
    return this.transport.read(shapes.execShape, { path: `/exec/${id}/json` }).catch(absent);
  }

  inspectNetwork(name: string): Promise<shapes.Network | undefined> {
    return this.transport.read(shapes.networkShape, { path: network(name) }).catch(absent);
  }

  connect(name: string, Container: string, EndpointConfig: shapes.Endpoint): Promise<void> {
    return this.transport.send({
      method: "POST",
      path: `${network(name)}/connect`,
      body: { Container, EndpointConfig },
    });
  }

  disconnect(name: string, Container: string): Promise<void> {
    return this.transport.send({ method: "POST", path: `${network(name)}/disconnect`, body: { Container } });
  }

  removeVolume(name: string): Promise<void> {
    return this.transport.send({ method: "DELETE", path: `/volumes/${encodeURIComponent(name)}` }).catch(absent);
  }

  inspectImage(reference: string): Promise<shapes.Image | undefined> {
    return this.transport.read(shapes.imageShape, { path: `${image(reference)}/json` }).catch(absent);
  }

  /** Reads the progress to its end, because a failure arrives as a line inside a successful answer. */
  async pull(repository: string, digest: string, platform: string, login?: RegistryCredentials): Promise<void> {
    const { api } = await this.daemon();
    const chunks = await this.transport.open({
      method: "POST",
      path: "/images/create",
      query: { fromImage: repository, tag: digest, platform: api >= 40 ? platform : undefined },
      registryAuth: login && {
        serveraddress: login.serverAddress,
        username: login.username,
        password: login.password,
        identitytoken: login.identityToken,
      },
      patience: 10 * minute,
    });
    try {
      for await (const line of jsonLines(chunks)) {
        const { error, errorDetail } = v.parse(shapes.progressShape, line);
        if (error || errorDetail) throw new DockerRefusal(200, errorDetail?.message || error);
      }
    } catch (error) {
      if (!(error instanceof SyntaxError || v.isValiError(error))) throw error;
      throw new DockerRefusal(200, `the progress report broke off: ${messageOf(error)}`);
    }
  }

  /** `reference` may be without a tag, which means latest. */
  tag(id: string, reference: string): Promise<void> {
    const [, repo = reference, tag = "latest"] = /^(.+):([^/:]+)$/.exec(reference) ?? [];
    return this.transport.send({ method: "POST", path: `${image(id)}/tag`, query: { repo, tag } });
  }

  /** Never forces, so the engine refuses an image that is in use or has several tags. */
  removeImage(reference: string): Promise<void> {
    return this.transport.send({ method: "DELETE", path: image(reference) }).catch(absent);
  }
}
