import type { Logger } from "pino";
import * as v from "valibot";
import { backoff, type Clock, messageOf, minute, second, sleep } from "../../api/index.js";
import type { ContainerInfo, Finding } from "../../proto/index.js";
import { describe } from "./describe.js";
import type { Docker } from "./docker.js";
import { DockerUnavailable, isRefusal } from "./errors.js";
import { obstacleIn, type Surroundings } from "./findings.js";
import { ownContainerId } from "./lifeline.js";
import { type Daemon, type DockerEvent, type Image, type Inspection, inspectionShape, type Listed } from "./shapes.js";

/** A container, and the image that it runs unless that has been deleted. */
export interface Held {
  container: Inspection;
  image: Image | undefined;
}

/** Events come in bursts, and one reading serves a burst. */
const gatherEvents = 100;
/** Catches what no event tells of, such as a daemon that hangs. */
const rereadEvery = 2 * minute;

/** A host's containers, kept current from the engine's events. */
export class Inventory {
  /** Why the daemon cannot be read. While it is not empty, the rest is what was last seen. */
  error = "";
  daemon: Daemon | undefined;
  #ownId: string | undefined;
  #containers = new Map<string, { container: Inspection; listed: string }>();
  #images = new Map<string, Image | undefined>();
  /** What events have touched since the last reading: IDs of containers, "images" or "everything". */
  #stale = new Set<string>();
  #reading: Promise<unknown> = Promise.resolve();
  #nextReading: Promise<void> | undefined;

  constructor(
    private readonly docker: Docker,
    private readonly options: { clock: Clock; logger: Logger; signal: AbortSignal; helper?: boolean; onChange(): void },
  ) {}

  get containers(): Inspection[] {
    return [...this.#containers.values()].map(({ container }) => container);
  }

  get held(): Held[] {
    return this.containers.map((container) => ({ container, image: this.#images.get(container.Image) }));
  }

  describe({ container, image }: Held, all: readonly Inspection[], daemon: Daemon): ContainerInfo {
    return describe(container, image, all, this.#surroundings(daemon));
  }

  obstacleIn({ container, image }: Held, daemon: Daemon): Finding | undefined {
    return obstacleIn(container, image, this.#surroundings(daemon));
  }

  /** Reads the list, and inspects what has changed and what is named. Rejects if the daemon cannot be read. */
  read(...stale: string[]): Promise<void> {
    for (const entry of stale) this.#stale.add(entry);
    // A reading under way may be too early for this caller, so it waits for the next, which it shares with others.
    this.#nextReading ??= this.#reading.then(() => {
      this.#nextReading = undefined;
      return this.#read();
    });
    this.#reading = this.#nextReading.catch((error: unknown) => this.#fail(error));
    return this.#nextReading;
  }

  /** The same, but a failure only shows in `error`. */
  async refresh(...stale: string[]): Promise<void> {
    await Promise.allSettled([this.read(...stale), this.#reading]);
  }

  /** Follows the engine, through any outage, until the signal aborts. */
  async follow(): Promise<void> {
    const { clock, logger, signal } = this.options;
    for (let failures = 1; !signal.aborted; failures++) {
      const session = new AbortController();
      const began = clock.now();
      const rereading = this.#reread(session.signal);
      try {
        await this.#listen(session.signal);
      } catch (error) {
        logger.debug({ reason: messageOf(error) }, "lost Docker's events");
      }
      session.abort();
      await rereading;
      this.docker.transport.lost("its events ended");
      // A proxy may only have closed an idle stream, so it takes a failed reading to call the daemon down.
      await this.refresh("everything");
      if (clock.now() - began > 5 * second) failures = 1;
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
        this.#stale.add(subjectOf(event));
        cancel ??= this.options.clock.after(gatherEvents, () => {
          cancel = undefined;
          void this.refresh();
        });
      }
    } finally {
      cancel?.();
    }
  }

  async #reread(signal: AbortSignal): Promise<void> {
    const { clock } = this.options;
    for (let last = clock.now(); !signal.aborted; await sleep(clock, 2 * second, signal)) {
      if (!this.error && clock.now() - last < rereadEvery) continue;
      last = clock.now();
      await this.refresh();
    }
  }

  async #read(): Promise<void> {
    const stale = this.#stale;
    this.#stale = new Set();
    const everything = stale.has("everything") || this.error !== "" || !this.daemon;
    if (!this.daemon) this.#ownId = await ownContainerId();
    const containers = new Map<string, { container: Inspection; listed: string }>();
    const images = new Map<string, Image | undefined>();
    for (const summary of await this.docker.list()) {
      const { Id, Names, State } = summary;
      const listed = `${State} ${Names?.toSorted()}`;
      const known = everything || stale.has(Id) ? undefined : this.#containers.get(Id);
      const container = known?.listed === listed ? known.container : await this.#inspect(summary);
      if (!container) continue;
      containers.set(Id, { container, listed });
      if (images.has(container.Image) || container.Unreadable) continue;
      const image = everything || stale.has("images") ? undefined : this.#images.get(container.Image);
      images.set(container.Image, image ?? (await this.docker.inspectImage(container.Image)));
    }
    this.daemon = await this.docker.daemon();
    this.#containers = containers;
    this.#images = images;
    if (this.error) this.options.logger.info("Docker can be read again");
    this.error = "";
    this.options.onChange();
  }

  /** One damaged container must not hide the others. */
  async #inspect({ Id, Names, State, Image, ImageID, Labels }: Listed): Promise<Inspection | undefined> {
    try {
      return await this.docker.inspect(Id);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      // The other names are those by which links reach it.
      const Name = Names?.find((name) => name.lastIndexOf("/") <= 0) ?? Id;
      const known = { Id, Name, Image: ImageID, State: { Status: State }, Config: { Image, Labels }, HostConfig: {} };
      return v.parse(inspectionShape, { ...known, Unreadable: error.message });
    }
  }

  #fail(cause: unknown): void {
    if (this.options.signal.aborted) return;
    const error =
      cause instanceof DockerUnavailable
        ? cause.message
        : `Docker's containers cannot be read (${messageOf(cause)}). If a socket proxy is in between, allow them there.`;
    if (error === this.error) return;
    this.error = error;
    this.options.logger.warn({ reason: error }, "Docker cannot be read");
    this.options.onChange();
  }

  #surroundings(daemon: Daemon): Surroundings {
    const self = this.#containers.get(this.#ownId ?? "")?.container;
    return { daemon, address: this.docker.transport.address, self, helper: this.options.helper };
  }
}

function subjectOf({ Type, Actor }: DockerEvent): string {
  if (Type === "image") return "images";
  return Type === "network" ? String(Actor.Attributes?.container) : Actor.ID;
}
