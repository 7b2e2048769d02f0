/**
 * Carries a console between two servers. Frames are sent in batches, one at a time and only while the remote end has
 * room. A batch is measured in bytes, so that small frames do not each cost a round trip.
 */
import { randomBytes } from "node:crypto";
import { Duplex } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { ApiError, isApiError, type Status, second, sleep, systemClock } from "../../api/index.js";
import type { Agents, Procedure, Replicas } from "../../apiserver/index.js";

type Access = Parameters<Agents["openConsole"]>[1];
/** In base64. null ends the direction. */
type Frames = (string | null)[];

interface RemoteEnd {
  /** Resolves with true as soon as there is room for more, or with false after `pollInterval`. */
  push(frames: Frames): Promise<boolean>;
  check(): Promise<unknown>;
  close(why: Status | undefined): Promise<unknown>;
}

const pollInterval = 5 * second;
const timeout = pollInterval + 10 * second;
const batchBytes = 256 * 1024;
/** Added to each frame's length, so that empty ones fill a batch too. */
const frameCost = 32;

/** Either end of a tunnel. A failed call destroys it, so no frame is ever missing from the middle. */
class TunnelEnd extends Duplex {
  #backpressure: AbortController | undefined;
  #next: { frames: Frames; bytes: number; onTaken?(): void } = { frames: [], bytes: 0 };
  #sending: Promise<void> | undefined;
  readonly #keepAlive = setInterval(
    () => this.remote.check().catch((error: Error) => this.destroy(error)),
    pollInterval,
  );

  constructor(
    readonly peer: string,
    private readonly remote: RemoteEnd,
  ) {
    super({ objectMode: true, highWaterMark: 4 });
    // Avoids an unhandled error before there is a reader, which still gets the error later.
    this.on("error", () => undefined);
  }

  async accept(frames: Frames): Promise<boolean> {
    for (const frame of frames) {
      if (frame === null) this.push(null);
      else if (!this.push(Buffer.from(frame, "base64"))) this.#backpressure ??= new AbortController();
    }
    if (frames.includes(null)) return true;
    if (this.#backpressure) await sleep(systemClock, pollInterval, this.#backpressure.signal);
    return !this.#backpressure;
  }

  override _read(): void {
    this.#backpressure?.abort();
    this.#backpressure = undefined;
  }

  override _write(frame: Uint8Array, _encoding: string, done: () => void): void {
    const batch = this.#next;
    batch.frames.push(Buffer.from(frame.buffer, frame.byteOffset, frame.length).toString("base64"));
    batch.bytes += frame.length + frameCost;
    const full = batch.bytes >= batchBytes;
    if (full) batch.onTaken = done;
    this.#sending ??= this.#send();
    if (!full) done();
  }

  override _final(done: () => void): void {
    this.#next.frames.push(null);
    this.#sending ??= this.#send();
    this.#sending.then(done, done);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearInterval(this.#keepAlive);
    this.#backpressure?.abort();
    this.#next.onTaken?.();
    this.#next = { frames: [], bytes: 0 };
    // If this is lost, the remote end finds out at its next check.
    this.remote.close(isApiError(error) ? error.toStatus() : undefined).catch(() => undefined);
    done(error);
  }

  async #send(): Promise<void> {
    try {
      // Frames that arrive together go together.
      await setImmediate();
      while (this.#next.frames.length > 0 && !this.destroyed) {
        const { frames, onTaken } = this.#next;
        this.#next = { frames: [], bytes: 0 };
        onTaken?.();
        let hasRoom = await this.remote.push(frames);
        while (!hasRoom && !this.destroyed) hasRoom = await this.remote.push([]);
      }
    } catch (error) {
      this.destroy(error instanceof Error ? error : undefined);
    }
    this.#sending = undefined;
  }
}

export class Tunnels {
  readonly #ends = new Map<string, TunnelEnd>();
  readonly #open: Procedure<{ id: string; host: string; access: Access }, void>;
  readonly #push: Procedure<{ id: string; frames: Frames }, boolean>;
  readonly #check: Procedure<string, void>;
  readonly #close: Procedure<{ id: string; why: Status | undefined }, void>;

  constructor({ peers }: Replicas, local: Agents) {
    this.#open = peers.define("open-console", async ({ id, host, access }, peer) => {
      const channel = await local.openConsole(host, access);
      const end = this.#createEnd(id, peer);
      channel.once("close", () => end.destroy(channel.errored ?? undefined));
      end.once("close", () => channel.destroy());
      channel.pipe(end).pipe(channel);
    });
    this.#push = peers.define("push-frames", ({ id, frames }, peer) => this.#get(id, peer).accept(frames));
    this.#check = peers.define("check-console", (id, peer) => void this.#get(id, peer));
    this.#close = peers.define("close-console", ({ id, why }, peer) => {
      this.#get(id, peer).destroy(why && new ApiError(why.reason, why.message));
    });
  }

  async open(peer: string, host: string, access: Access): Promise<Duplex> {
    const id = randomBytes(16).toString("hex");
    const end = this.#createEnd(id, peer);
    await this.#open(peer, { id, host, access }, timeout).catch((error: unknown) => {
      end.destroy();
      throw error;
    });
    return end;
  }

  #createEnd(id: string, peer: string): TunnelEnd {
    const end = new TunnelEnd(peer, {
      push: (frames) => this.#push(peer, { id, frames }, timeout),
      check: () => this.#check(peer, id, timeout),
      close: (why) => this.#close(peer, { id, why }, timeout),
    });
    this.#ends.set(id, end);
    return end.once("close", () => this.#ends.delete(id));
  }

  #get(id: string, peer: string): TunnelEnd {
    const end = this.#ends.get(id);
    if (end?.peer === peer) return end;
    throw new ApiError("ServiceUnavailable", "The console has ended on the other server. Open it again.");
  }
}
