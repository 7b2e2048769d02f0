import type { Logger } from "pino";
import * as v from "valibot";
import { backoff, type Clock, messageOf, minute, second, sleep } from "../../../api/index.js";
import type { ContainerInfo, Finding } from "../../../proto/index.js";
import type { Docker } from "../client/docker.js";
import { DockerUnavailableError, ignoreNotFound, isRefusal } from "../client/errors.js";
import { checkRole, helperLabel, removeHelper } from "../client/helper-containers.js";
import { repositoryOf, runningPlatformOf } from "../references.js";
import {
  type ContainerSummary,
  type Daemon,
  type DockerEvent,
  type Image,
  type Inspection,
  inspectionSchema,
  libpodSchema,
} from "../schemas.js";
import { describeContainer } from "./describe.js";
import { DigestCache } from "./digests.js";
import { type AgentContext, findRefusal } from "./findings.js";
import { readOwnContainerId } from "./self.js";

/** A container, and the image that it runs unless that has been deleted. */
export interface ContainerWithImage {
  container: Inspection;
  image: Image | undefined;
}

/** Events come in bursts, and one reading serves a burst. */
const eventDebounce = 100;
/** Catches what no event reports, such as a daemon that hangs. */
const resyncInterval = 2 * minute;
const inspectTimeout = 30 * second;
/** No check takes this long, so a helper that is older was left by an agent that was killed. */
const maxHelperAge = 15 * minute;

const imageKeyOf = (container: Inspection): string =>
  `${container.Image} ${runningPlatformOf(container)} ${repositoryOf(container.Config.Image ?? "")}`;

/** A host's containers, kept current from the engine's events. */
export class Inventory {
  /** Why the daemon cannot be read. While it is not empty, the rest is what was last seen. */
  error = "";
  daemon: Daemon | undefined;
  #ownId: string | undefined;
  #containers = new Map<string, { container: Inspection; listed: string }>();
  #images = new Map<string, Image | undefined>();
  /** What has changed since the last reading: container IDs, "images" or "everything". */
  #stale = new Set<string>();
  #reading: Promise<unknown> = Promise.resolve();
  #nextReading: Promise<void> | undefined;
  readonly #digests: DigestCache;

  constructor(
    private readonly docker: Docker,
    private readonly options: {
      clock: Clock;
      logger: Logger;
      signal: AbortSignal;
      helper?: boolean;
      /** Where it remembers the digests of images. */
      folder?: string;
      onChange(): void;
    },
  ) {
    this.#digests = new DigestCache(docker, options.folder);
  }

  get containers(): Inspection[] {
    return [...this.#containers.values()].map(({ container }) => container);
  }

  /** The container that this process runs in, if it is on this engine. */
  get self(): Inspection | undefined {
    return this.#containers.get(this.#ownId ?? "")?.container;
  }

  /** Rises whenever contact with the engine is lost. */
  get outages(): number {
    return this.docker.transport.outages;
  }

  /** Whether contact has been lost since `outages` had this value. It calls the engine, in case nothing has noticed yet. */
  async hasHadOutageSince(outages: number): Promise<boolean> {
    await Promise.allSettled([this.docker.list()]);
    return this.outages !== outages;
  }

  get withImages(): ContainerWithImage[] {
    return this.containers.map((container) => ({ container, image: this.#images.get(imageKeyOf(container)) }));
  }

  describe({ container, image }: ContainerWithImage, all: readonly Inspection[], daemon: Daemon): ContainerInfo {
    return describeContainer(container, image, all, this.#context(daemon));
  }

  findRefusal({ container, image }: ContainerWithImage, daemon: Daemon): Finding | undefined {
    return findRefusal(container, image, this.#context(daemon));
  }

  /** Reads the list, and inspects what has changed and what is named. Rejects if the daemon cannot be read. */
  read(...stale: string[]): Promise<void> {
    for (const entry of stale) this.#stale.add(entry);
    // A reading in progress may have missed the caller's change, so wait for the next, which callers share.
    this.#nextReading ??= this.#reading.then(() => {
      this.#nextReading = undefined;
      return this.#read();
    });
    this.#reading = this.#nextReading.catch((error: unknown) => this.#fail(error));
    return this.#nextReading;
  }

  /** Like `read()`, but a failure only shows in `error`. */
  async refresh(...stale: string[]): Promise<void> {
    await Promise.allSettled([this.read(...stale), this.#reading]);
  }

  /** Watches the engine's events, reconnecting after any outage, until the signal aborts. */
  async watch(): Promise<void> {
    const { clock, logger, signal } = this.options;
    for (let failures = 1; !signal.aborted; failures++) {
      const session = new AbortController();
      const startedAt = clock.now();
      const resyncing = this.#resync(session.signal);
      try {
        await this.#listen(session.signal);
      } catch (error) {
        logger.debug({ reason: messageOf(error) }, "lost Docker's events");
      }
      session.abort();
      await resyncing;
      this.docker.transport.markUnavailable("its events ended");
      // A proxy may only have closed an idle stream, so it takes a failed reading to call the daemon down.
      await this.refresh("everything");
      if (clock.now() - startedAt > 5 * second) failures = 1;
      await sleep(clock, backoff(failures, 100, 2 * second), signal);
    }
    await this.#reading;
  }

  async #listen(signal: AbortSignal): Promise<void> {
    const events = await this.docker.events(signal);
    void this.refresh("everything");
    let cancel: (() => void) | undefined;
    try {
      for await (const event of events) {
        this.#stale.add(staleKeyOf(event));
        cancel ??= this.options.clock.after(eventDebounce, () => {
          cancel = undefined;
          void this.refresh();
        });
      }
    } finally {
      cancel?.();
    }
  }

  async #resync(signal: AbortSignal): Promise<void> {
    const { clock } = this.options;
    for (let last = clock.now(); !signal.aborted; await sleep(clock, 2 * second, signal)) {
      if (!this.error && clock.now() - last < resyncInterval) continue;
      last = clock.now();
      await this.refresh(...this.containers.filter(({ Unreadable }) => Unreadable).map(({ Id }) => Id));
    }
  }

  async #read(): Promise<void> {
    const stale = this.#stale;
    this.#stale = new Set();
    const everything = stale.has("everything") || this.error !== "" || !this.daemon;
    if (!this.daemon) this.#ownId = await readOwnContainerId();
    const containers = new Map<string, { container: Inspection; listed: string }>();
    const images = new Map<string, Image | undefined>();
    for (const summary of await this.docker.list()) {
      const { Id, Names, State, Labels } = summary;
      if (Labels?.[helperLabel] === checkRole) await this.#removeIfAbandoned(summary);
      if (Labels?.[helperLabel] !== undefined) continue;
      const listed = `${State} ${Names?.toSorted()}`;
      const known = everything || stale.has(Id) ? undefined : this.#containers.get(Id);
      const container = known?.listed === listed ? known.container : await this.#inspect(summary);
      if (!container) continue;
      containers.set(Id, { container, listed });
      const key = imageKeyOf(container);
      if (images.has(key) || container.Unreadable) continue;
      const image = everything || stale.has("images") ? undefined : this.#images.get(key);
      images.set(key, image ?? (await this.#inspectImage(container)));
    }
    await this.#digests
      .save([...containers.values()].map(({ container }) => container))
      .catch((error: unknown) => this.options.logger.warn({ reason: messageOf(error) }, "could not save the digests"));
    this.daemon = await this.docker.daemon();
    this.#containers = containers;
    this.#images = images;
    if (this.error) this.options.logger.info("Docker can be read again");
    this.error = "";
    this.options.onChange();
  }

  /** One container that is damaged, or that the engine hangs on, must not hide the others. */
  async #inspect({ Id, Names, State, Image, ImageID, Labels }: ContainerSummary): Promise<Inspection | undefined> {
    const startedAt = this.options.clock.now();
    try {
      const container = await this.docker.inspect(Id, inspectTimeout);
      if (!container || !(await this.docker.daemon()).podman) return container;
      const call = { libpod: true, path: `/containers/${Id}/json` } as const;
      const Libpod = await this.docker.transport.read(libpodSchema, call).catch(ignoreNotFound);
      return withPendingRestart({ ...container, Libpod }, this.options.clock.now());
    } catch (error) {
      const hangs =
        error instanceof DockerUnavailableError && this.options.clock.now() - startedAt >= inspectTimeout - second;
      // This rejects if the whole daemon hangs.
      if (hangs) await this.docker.list();
      else if (!isRefusal(error)) throw error;
      // The other names are those by which links reach it.
      const Name = Names?.find((name) => name.lastIndexOf("/") <= 0) ?? Id;
      const known = {
        Id,
        Name,
        Image: ImageID,
        State: { Status: State, Running: State === "running" },
        Config: { Image, Labels },
        HostConfig: {},
      };
      return v.parse(inspectionSchema, { ...known, Unreadable: hangs ? "it does not answer" : messageOf(error) });
    }
  }

  /** One damaged image must not hide the others. A proxy that denies all images is an error for the whole host. */
  async #inspectImage(container: Inspection): Promise<Image | undefined> {
    const platform = runningPlatformOf(container);
    try {
      const image = await this.docker.inspectImage(container.Image, platform);
      // Before API 1.49 the engine describes the build for its own platform, whichever the container runs.
      const Architecture = platform?.split("/")[1];
      const other = Architecture && Architecture !== image?.Architecture && { Architecture, Variant: "" };
      return image && (await this.#digests.complete(container, { ...image, ...other }));
    } catch (error) {
      if (!isRefusal(error) || isRefusal(error, 401, 403)) throw error;
      return undefined;
    }
  }

  async #removeIfAbandoned({ Id, Created }: ContainerSummary): Promise<void> {
    const { clock, logger } = this.options;
    if (!(clock.now() - Number(Created) * second > maxHelperAge)) return;
    await removeHelper(this.docker, Id).catch((error: unknown) =>
      logger.warn({ id: Id, reason: messageOf(error) }, "could not remove a helper container"),
    );
  }

  #fail(cause: unknown): void {
    if (this.options.signal.aborted) return;
    const error =
      cause instanceof DockerUnavailableError
        ? cause.message
        : `Docker's containers cannot be read (${messageOf(cause)}). If a socket proxy is in between, allow them there.`;
    if (error === this.error) return;
    this.error = error;
    this.options.logger.warn({ reason: error }, "Docker cannot be read");
    this.options.onChange();
  }

  #context(daemon: Daemon): AgentContext {
    return { daemon, address: this.docker.transport.address, self: this.self, helper: this.options.helper };
  }
}

function staleKeyOf({ Type, Actor }: DockerEvent): string {
  if (Type === "image") return "images";
  return Type === "network" ? String(Actor.Attributes?.container) : Actor.ID;
}

/** Between an exit and the restart that follows it, Podman calls a container exited, where Docker says restarting. */
function withPendingRestart(container: Inspection, now: number): Inspection {
  const { State, HostConfig, Libpod } = container;
  const policy = HostConfig.RestartPolicy?.Name ?? "";
  const restarts = ["always", "unless-stopped"].includes(policy) || (policy === "on-failure" && State.ExitCode !== 0);
  const justExited = !State.Running && now - Date.parse(State.FinishedAt) < 10 * second;
  if (!restarts || !justExited || Libpod?.State?.StoppedByUser !== false) return container;
  return { ...container, State: { ...State, Status: "restarting", Running: true } };
}
