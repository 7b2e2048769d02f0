/** The replacement of the agent's own container, by a helper container. Imports the Engine, api, disk and proto. */
import { dirname, relative, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { Logger } from "pino";
import { type Clock, messageOf, second, sleep } from "../../api/index.js";
import { type ContainerInfo, type Finding, type UpdateContainerRequest, UpdateResult } from "../../proto/index.js";
import { hasSelfLabel, type Inspection, isRefusal, readOwnContainerId, repositoryOf } from "../docker/index.js";
import type { Engine, Snapshot } from "../engine.js";
import { type Handover, HandoverFiles, type ProbationResults } from "./files.js";
import { buildHelperSpec } from "./helper.js";

export { runHelper } from "./helper.js";

interface Options {
  folder: string;
  clock: Clock;
  logger: Logger;
  signal: AbortSignal;
}

const helperName = ({ original }: Handover): string => `${original.name}-sentinel-helper`;

/** Why the agent's own container cannot be replaced, with the remedy. */
function findSelfUpdateRefusal({ Config, HostConfig, Mounts }: Inspection, folder: string): Finding | undefined {
  const containsFolder = ({ Type, Destination, RW }: Inspection["Mounts"][number]): boolean =>
    RW && Type !== "tmpfs" && !relative(Destination, resolve(folder)).startsWith("..");
  const remedy = !hasSelfLabel(Config.Labels)
    ? "with the label sentinel.self=true"
    : !Mounts.some(containsFolder)
      ? `with a volume at ${dirname(resolve(folder))}, so that its identity outlives it`
      : HostConfig.AutoRemove && "without --rm";
  const message = `Sentinel's agent runs in it. To have it follow the server's version, recreate it ${remedy}.`;
  return remedy ? { reason: "Self", message } : undefined;
}

/** Wraps an Engine to hand updates of the agent's own container to a helper. To the server they look like any other. */
class SelfUpdater {
  #own: Inspection | undefined;
  #handover: Handover | undefined;
  #lastResult: UpdateResult | undefined;
  #probation: ProbationResults = { results: [], over: false };
  readonly #acknowledged = new Set<string>();
  #work: Promise<void> = Promise.resolve();
  readonly #listeners = new Set<() => void>();

  constructor(
    private readonly inner: Engine,
    private readonly ownId: string,
    private readonly files: HandoverFiles,
    private readonly options: Options,
  ) {}

  async open(): Promise<Engine> {
    const { inner, files } = this;
    [this.#handover, this.#lastResult] = [await files.readHandover(), await files.readResult()];
    if (this.#lastResult) this.#probation = await files.readProbation(this.#lastResult.requestId);
    if (this.#handover) this.#work = this.#supervise(this.#handover);
    await this.#inspectOwn();
    const unsubscribe = inner.onChange(() => void this.#inspectOwn());
    return {
      ...inner,
      snapshot: () => this.#snapshot(),
      update: (requestId, request) => this.#update(requestId, request),
      results: () => [...inner.results(), ...this.#unacknowledged],
      acknowledge: (requestId) => this.#acknowledge(requestId),
      recallProbation: (requestId) =>
        this.#lastResult?.requestId === requestId ? this.#probation.results : inner.recallProbation(requestId),
      recall: (requestId) =>
        (!this.#result || this.#acknowledged.has(requestId)) && this.#lastResult?.requestId === requestId
          ? this.#lastResult
          : inner.recall(requestId),
      onChange: (listener) => {
        const unsubscribeInner = inner.onChange(listener);
        this.#listeners.add(listener);
        return () => {
          unsubscribeInner();
          this.#listeners.delete(listener);
        };
      },
      closed: inner.closed.finally(unsubscribe).then(() => this.#work),
    };
  }

  /** Tells the helper that this container's agent has been accepted by the server. */
  connected(): void {
    if (!this.#handover) return;
    const { logger } = this.options;
    this.files.markConnected(this.ownId).catch((err: unknown) => logger.error({ err }, "could not tell the helper"));
  }

  get #result(): UpdateResult | undefined {
    return this.#lastResult?.requestId === this.#handover?.requestId ? this.#lastResult : undefined;
  }

  get #unacknowledged(): UpdateResult[] {
    const all = this.#result ? [this.#result, ...this.#probation.results] : [];
    return all.filter(({ requestId }) => !this.#acknowledged.has(requestId));
  }

  /** The helper stays for the probation, as an agent that has failed cannot roll itself back. */
  get #helperIsDone(): boolean {
    return this.#result !== undefined && (!this.#result.probation || this.#probation.over);
  }

  async #acknowledge(requestId: string): Promise<void> {
    if (!this.#unacknowledged.some((result) => result.requestId === requestId))
      return this.inner.acknowledge(requestId);
    this.#acknowledged.add(requestId);
    await this.#cleanUp();
  }

  #notify(): void {
    for (const listener of this.#listeners) listener();
  }

  async #inspectOwn(): Promise<void> {
    if (this.#own || !this.inner.snapshot().containers.some(({ id }) => id === this.ownId)) return;
    // On failure, retry at the next change. Until then the container stays refused.
    this.#own = await this.inner.docker.inspect(this.ownId).catch(() => undefined);
    if (this.#own) this.#notify();
  }

  #snapshot(): Snapshot {
    const snapshot = this.inner.snapshot();
    const [own, handover] = [this.#own, this.#handover];
    const containers = snapshot.containers.map((info) =>
      own && info.id === own.Id ? { ...info, refusal: findSelfUpdateRefusal(own, this.options.folder) } : info,
    );
    if (!handover) return { ...snapshot, containers };
    const { original } = handover;
    const isTemporary = ({ name }: ContainerInfo): boolean => name.startsWith(`${original.name}-sentinel-`);
    if (this.#result) return { ...snapshot, containers: containers.filter((info) => !isTemporary(info)) };
    const involved = (info: ContainerInfo): boolean => info.name === original.name || isTemporary(info);
    return { ...snapshot, containers: [...containers.filter((info) => !involved(info)), original] };
  }

  #update(requestId: string, request: UpdateContainerRequest): void {
    if ([this.#handover?.requestId, this.#lastResult?.requestId].includes(requestId)) return;
    const original = this.#snapshot().containers.find(({ id }) => id === this.ownId);
    if (original?.name !== request.containerName || original.refusal || this.#handover) {
      this.inner.update(requestId, request);
      return;
    }
    this.#probation = { results: [], over: false };
    // Two agents must never run at once.
    this.#handover = { requestId, request: { ...request, startFirst: false }, original };
    this.#work = this.#begin(this.#handover);
  }

  async #begin(handover: Handover): Promise<void> {
    const { targetImage, targetDigest, credentials } = handover.request;
    let reason = "PullFailed";
    try {
      // Pull here, so that the helper needs no credentials.
      await this.inner.docker.pull(repositoryOf(targetImage), targetDigest, handover.original.platform, credentials);
      reason = "JournalUnwritable";
      await this.files.begin(handover);
    } catch (error) {
      if (this.options.signal.aborted) return;
      // The result is not stored: nothing has changed, so the request may be retried after a restart.
      this.#lastResult = failedResult(handover, reason, `The update could not begin: ${messageOf(error)}`);
      return this.#notify();
    }
    this.options.logger.info({ image: targetImage }, "handing this agent's update to a helper container");
    await this.#supervise(handover);
  }

  /** Keeps the helper running until it is done. The old agent is stopped midway, and the new one takes over. */
  async #supervise(handover: Handover): Promise<void> {
    const { clock, logger, signal } = this.options;
    for (; !signal.aborted; await sleep(clock, second / 2, signal)) {
      try {
        const result = await this.files.readResult();
        if (result?.requestId === handover.requestId) await this.#loadResults(result);
        if (this.#helperIsDone) return await this.#cleanUp();
        await this.#ensureHelper(handover);
      } catch (err) {
        if (!signal.aborted) logger.warn({ err }, "could not supervise the helper container");
        await sleep(clock, 5 * second, signal);
      }
    }
  }

  async #loadResults(result: UpdateResult): Promise<void> {
    const probation = await this.files.readProbation(result.requestId);
    if (this.#result && isDeepStrictEqual(probation, this.#probation)) return;
    await this.inner.refresh();
    [this.#lastResult, this.#probation] = [result, probation];
    this.#notify();
  }

  async #ensureHelper(handover: Handover): Promise<void> {
    const { docker } = this.inner;
    const [own, helper] = [await docker.inspect(this.ownId), await docker.inspect(helperName(handover))];
    if (!own) return;
    // Once the helper has begun, only a helper can finish.
    const untouched = own.Id === handover.original.id && own.Name === handover.original.name;
    const giveUp = (why: string): Promise<void> =>
      this.files.writeResult(failedResult(handover, "HelperFailed", `The helper container ${why}`));
    if (helper && untouched && helper.RestartCount >= 3) {
      await docker.stop(helper);
      return giveUp(`keeps exiting. Its last logs: ${await docker.logs(helper, 10)}`);
    }
    if (helper?.State.Running) return;
    try {
      const spec = buildHelperSpec(own, "url" in docker.transport.address);
      const id = helper?.Id ?? (await docker.create(helperName(handover), spec));
      const joined = Object.keys((await docker.inspect(id))?.NetworkSettings.Networks ?? {});
      for (const network of Object.keys(spec.endpoints))
        if (!joined.includes(network)) await docker.connect(network, id, {});
      await docker.start(id);
    } catch (error) {
      if (!isRefusal(error) || !untouched) throw error;
      await giveUp(`could not be started: ${error.message}`);
    }
  }

  /** Removes the helper once it is done and the server has acknowledged all its results. */
  async #cleanUp(): Promise<void> {
    if (!this.#helperIsDone || this.#unacknowledged.length > 0) return;
    const { docker } = this.inner;
    const helper = this.#handover && (await docker.inspect(helperName(this.#handover)));
    if (helper) {
      await docker.stop(helper);
      await docker.remove(helper.Id);
      await this.inner.refresh();
    }
    if (await this.files.readHandover()) await this.files.end();
    this.#handover = undefined;
    this.#acknowledged.clear();
    this.#notify();
  }
}

function failedResult({ requestId, request }: Handover, reason: string, error: string): UpdateResult {
  return UpdateResult.create({ requestId, containerName: request.containerName, outcome: "failed", reason, error });
}

/** Outside a container it changes nothing. Call `onConnected` each time that the server accepts the agent. */
export async function withSelfUpdate(
  inner: Engine,
  options: Options,
): Promise<{ engine: Engine; onConnected?(): void }> {
  const ownId = await readOwnContainerId();
  if (!ownId) return { engine: inner };
  const updater = new SelfUpdater(inner, ownId, new HandoverFiles(options.folder), options);
  return { engine: await updater.open(), onConnected: () => updater.connected() };
}
