import { Duplex } from "node:stream";
import * as v from "valibot";
import { type Clock, messageOf, minute, second, sleep, type TerminalSize } from "../../../api/index.js";
import type { RegistryCredentials } from "../../../proto/index.js";
import * as schemas from "../schemas.js";
import type { DockerAddress } from "./address.js";
import { DockerRefusalError, ignoreNotFound, ignoreRefusal, isRefusal } from "./errors.js";
import { type Chunks, demultiplex, mergeOutput, type Output, parseJsonLines, Tail } from "./streams.js";
import { Transport } from "./transport.js";

const container = (id: string): string => `/containers/${encodeURIComponent(id)}`;
const network = (name: string): string => `/networks/${encodeURIComponent(name)}`;
const image = (reference: string): string => `/images/${encodeURI(reference)}`;

function toRegistryAuth(login: RegistryCredentials | undefined): Record<string, string> | undefined {
  if (!login) return undefined;
  const { serverAddress: serveraddress, username, password, identityToken: identitytoken } = login;
  return { serveraddress, username, password, identitytoken };
}

const forever = Number.POSITIVE_INFINITY;
/** Health checks run as execs, several events each, so those are left out. */
const watchedEvents = [
  ...["create", "start", "restart", "die", "pause", "unpause", "rename", "update", "destroy", "remove"],
  ...["health_status", "connect", "disconnect", "pull", "push", "tag", "untag", "delete", "load"],
];

/**
 * The engine's API. Looking up a missing object gives undefined. Starting a running container, and the like, does
 * nothing.
 */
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

  daemon(): Promise<schemas.Daemon> {
    return this.transport.daemon();
  }

  list(): Promise<schemas.ContainerSummary[]> {
    return this.transport.read(schemas.listSchema, { path: "/containers/json", query: { all: "1" }, timeout: minute });
  }

  inspect(id: string, timeout?: number): Promise<schemas.Inspection | undefined> {
    return this.transport
      .read(schemas.inspectionSchema, { path: `${container(id)}/json`, timeout })
      .catch(ignoreNotFound);
  }

  /** Resolves once subscribed, so nothing that happens afterwards is missed. */
  async events(signal: AbortSignal): Promise<AsyncIterable<schemas.DockerEvent>> {
    const filters = JSON.stringify({ type: ["container", "image", "network"], event: watchedEvents });
    const chunks = await this.transport.open({ path: "/events", query: { filters }, timeout: forever, signal });
    return (async function* () {
      for await (const line of parseJsonLines(chunks)) yield v.parse(schemas.eventSchema, line);
    })();
  }

  /** Before API 1.44 only the first endpoint is sent. Connect the others before starting it. */
  async create(name: string, { config, hostConfig, endpoints }: schemas.Spec, platform?: string): Promise<string> {
    const { api } = await this.daemon();
    const EndpointsConfig = Object.fromEntries(Object.entries(endpoints).slice(0, api >= 44 ? undefined : 1));
    const { Id } = await this.transport.read(schemas.createdSchema, {
      method: "POST",
      path: "/containers/create",
      query: { name, platform: api >= 41 ? platform : undefined },
      body: { ...config, HostConfig: hostConfig, NetworkingConfig: { EndpointsConfig } },
    });
    return Id;
  }

  start(id: string): Promise<void> {
    return this.transport.send({ method: "POST", path: `${container(id)}/start`, timeout: 10 * minute });
  }

  /** Stops it with its own timeout, and with its own signal unless another is given. */
  async stop({ Id, Config }: schemas.Inspection, signal?: string): Promise<void> {
    const seconds = Config.StopTimeout ?? 10;
    const timeout = seconds < 0 ? forever : seconds * second;
    const call = { method: "POST", path: `${container(Id)}/stop`, timeout: timeout + 2 * minute } as const;
    const { api, podman } = await this.daemon();
    if (!signal || (api >= 42 && !podman))
      return this.transport.send({ ...call, query: { signal } }).catch(ignoreNotFound);

    const isRunning = async (): Promise<boolean> => (await this.inspect(Id))?.State.Running ?? false;
    await this.transport.send({ ...call, path: `${container(Id)}/kill`, query: { signal } }).catch(async (error) => {
      if (!isRefusal(error) || (await isRunning())) throw error;
    });
    const deadline = this.clock.now() + timeout;
    while (this.clock.now() < deadline && (await isRunning())) await sleep(this.clock, 50, this.signal);
    await this.transport.send({ ...call, query: { t: "0" } }).catch(ignoreNotFound);
  }

  async rename(id: string, name: string): Promise<void> {
    const call = { method: "POST", path: `${container(id)}/rename`, query: { name } } as const;
    await this.transport.send(call).catch(async (error: unknown) => {
      if (!isRefusal(error) || (await this.inspect(id))?.Name !== name) throw error;
    });
  }

  setRestartPolicy(id: string, RestartPolicy: schemas.RestartPolicy): Promise<void> {
    return this.transport.send({ method: "POST", path: `${container(id)}/update`, body: { RestartPolicy } });
  }

  /** Podman only. A refusal means that the container has stopped, which the next inspection shows. */
  runHealthCheck(id: string): Promise<void> {
    return this.transport.send({ libpod: true, path: `${container(id)}/healthcheck` }).catch(ignoreRefusal);
  }

  /** Removes a stopped container. Its volumes always stay. */
  remove(id: string): Promise<void> {
    return this.transport.send({ method: "DELETE", path: container(id) }).catch(ignoreNotFound);
  }

  async logs({ Id, Config }: schemas.Inspection, lines: number, maxBytes?: number): Promise<string> {
    const query = { stdout: "1", stderr: "1", tail: String(lines) };
    const chunks = await this.transport.open({ path: `${container(Id)}/logs`, query });
    return new Tail(maxBytes).read(Config.Tty ? chunks : mergeOutput(chunks));
  }

  /** The last lines and all that follows, until the container stops. */
  async followLogs(
    { Id, Config }: schemas.Inspection,
    lines: number,
    signal: AbortSignal,
  ): Promise<AsyncIterable<Output>> {
    const query = { stdout: "1", stderr: "1", follow: "1", tail: String(lines) };
    const chunks = await this.transport.open({ path: `${container(Id)}/logs`, query, timeout: forever, signal });
    return demultiplex(chunks, Boolean(Config.Tty));
  }

  /** Every command that is run in a container begins here, so this is where they are all turned off. */
  async createExec(
    id: string,
    command: string[],
    options: { AttachStdin?: boolean; Tty?: boolean; Env?: string[] } = {},
  ): Promise<string> {
    if (!this.allowExec)
      throw new DockerRefusalError(
        403,
        "This host runs no commands in containers, as its SENTINEL_ALLOW_EXEC is false.",
      );
    const body = { ...options, Cmd: command, AttachStdout: true, AttachStderr: true };
    return (await this.transport.read(schemas.createdSchema, { method: "POST", path: `${container(id)}/exec`, body }))
      .Id;
  }

  /** Its output. Aborting ends the reading only: the engine has no way to end an exec. */
  async startExec(id: string, signal: AbortSignal): Promise<Chunks> {
    const call = { method: "POST", path: `/exec/${id}/start`, body: { Detach: false, Tty: false } } as const;
    return mergeOutput(await this.transport.open({ ...call, timeout: forever, signal }));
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
    throw new DockerRefusalError(
      200,
      "The engine gave no two-way connection. Have any proxy before it pass on Upgrade.",
    );
  }

  resizeExec(id: string, { columns, rows }: TerminalSize): Promise<void> {
    const query = { w: String(columns), h: String(rows) };
    return this.transport.send({ method: "POST", path: `/exec/${id}/resize`, query });
  }

  inspectExec(id: string): Promise<v.InferOutput<typeof schemas.execSchema> | undefined> {
    return this.transport.read(schemas.execSchema, { path: `/exec/${id}/json` }).catch(ignoreNotFound);
  }

  inspectNetwork(name: string): Promise<schemas.Network | undefined> {
    return this.transport.read(schemas.networkSchema, { path: network(name) }).catch(ignoreNotFound);
  }

  connect(name: string, Container: string, EndpointConfig: schemas.Endpoint): Promise<void> {
    return this.transport.send({
      method: "POST",
      path: `${network(name)}/connect`,
      body: { Container, EndpointConfig },
    });
  }

  /** With `Force`, the network need not exist. */
  disconnect(name: string, Container: string, Force = false): Promise<void> {
    return this.transport.send({ method: "POST", path: `${network(name)}/disconnect`, body: { Container, Force } });
  }

  /** Podman only. Rejects with a 404 if there is no such secret. */
  checkSecret(name: string): Promise<void> {
    return this.transport.send({ libpod: true, path: `/secrets/${encodeURIComponent(name)}/exists` });
  }

  inspectVolume(name: string): Promise<schemas.Volume | undefined> {
    return this.transport
      .read(schemas.volumeSchema, { path: `/volumes/${encodeURIComponent(name)}` })
      .catch(ignoreNotFound);
  }

  removeVolume(name: string): Promise<void> {
    return this.transport
      .send({ method: "DELETE", path: `/volumes/${encodeURIComponent(name)}` })
      .catch(ignoreNotFound);
  }

  /** Where the image holds a build for `platform` among others, that build is described, under the whole image's ID. */
  async inspectImage(reference: string, platform?: string): Promise<schemas.Image | undefined> {
    const { api, containerdStore, podman } = await this.daemon();
    const path = `${image(reference)}/json`;
    try {
      if (podman) return await this.transport.read(schemas.libpodImageSchema, { libpod: true, path });
    } catch (error) {
      // A proxy may pass on only Docker's API.
      if (!isRefusal(error)) throw error;
    }
    const whole = await this.transport.read(schemas.imageSchema, { path }).catch(ignoreNotFound);
    if (!whole || !platform || !containerdStore || api < 49) return whole;
    const [os, architecture, variant] = platform.split("/");
    const call = {
      path: `${image(whole.Id)}/json`,
      query: { platform: JSON.stringify({ os, architecture, variant }) },
    };
    const build = await this.transport.read(schemas.imageSchema, call).catch(ignoreNotFound);
    return build ? { ...build, Id: whole.Id } : whole;
  }

  /** What the registry has under a reference. Podman's API has no such request. */
  inspectDistribution(
    reference: string,
    login?: RegistryCredentials,
  ): Promise<v.InferOutput<typeof schemas.distributionSchema>> {
    const call = { path: `/distribution/${encodeURI(reference)}/json`, registryAuth: toRegistryAuth(login) };
    return this.transport.read(schemas.distributionSchema, { ...call, timeout: minute });
  }

  /** Reads the progress to its end, because a failure arrives as a line inside a successful answer. */
  async pull(repository: string, digest: string, platform: string, login?: RegistryCredentials): Promise<void> {
    const { api } = await this.daemon();
    const chunks = await this.transport.open({
      method: "POST",
      path: "/images/create",
      query: { fromImage: repository, tag: digest, platform: api >= 40 ? platform : undefined },
      registryAuth: toRegistryAuth(login),
      timeout: 10 * minute,
    });
    try {
      for await (const line of parseJsonLines(chunks)) {
        const { error, errorDetail } = v.parse(schemas.progressSchema, line);
        if (error || errorDetail) throw new DockerRefusalError(200, errorDetail?.message || error);
      }
    } catch (error) {
      if (!(error instanceof SyntaxError || v.isValiError(error))) throw error;
      throw new DockerRefusalError(200, `the progress report broke off: ${messageOf(error)}`);
    }
  }

  /** `reference` may be without a tag, which means latest. */
  tag(id: string, reference: string): Promise<void> {
    const [, repo = reference, tag = "latest"] = /^(.+):([^/:]+)$/.exec(reference) ?? [];
    return this.transport.send({ method: "POST", path: `${image(id)}/tag`, query: { repo, tag } });
  }

  /** Never forces, so the engine refuses an image that is in use or has several tags. */
  removeImage(reference: string): Promise<void> {
    return this.transport.send({ method: "DELETE", path: image(reference) }).catch(ignoreNotFound);
  }
}
