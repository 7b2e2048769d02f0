/**
 * Carries a console between two servers. A batch of frames goes only when the far end has room after the last, and the
 * next gathers meanwhile. A batch is measured in bytes, so that small frames do not each cost a round trip.
 */
import { randomBytes } from "node:crypto";
import { Duplex } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { ApiError, isApiError, type Status, second, sleep, systemClock } from "../api/index.js";
import type { Agents, Procedure, Replicas } from "../apiserver/index.js";

type Access = Parameters<Agents["openConsole"]>[1];
/** In base64. null ends the direction. */
type Frames = (string | null)[];

interface FarEnd {
  /** Answers whether it has room for more, as soon as it has or after a while. */
  push(frames: Frames): Promise<boolean>;
  check(): Promise<unknown>;
  close(why: Status | undefined): Promise<unknown>;
}

const poll = 5 * second;
const patience = poll + 10 * second;
const batchBytes = 256 * 1024;
/** Added to each frame's length, so that empty ones fill a batch too. */
const frameCost = 32;

/** Both ends are alike. A call that fails destroys it, so no frame is ever missing from the middle. */
class End extends Duplex {
  #room: AbortController | undefined;
  #next: { frames: Frames; bytes: number; onTaken?(): void } = { frames: [], bytes: 0 };
  #sending: Promise<void> | undefined;
  readonly #checks = setInterval(() => this.far.check().catch((error: Error) => this.destroy(error)), poll);

  constructor(
    readonly peer: string,
    private readonly far: FarEnd,
  ) {
    super({ objectMode: true, highWaterMark: 4 });
    // Whoever reads it is given the error, even if that came first.
    this.on("error", () => undefined);
  }

  async accept(frames: Frames): Promise<boolean> {
    for (const frame of frames) {
      if (frame === null) this.push(null);
      else if (!this.push(Buffer.from(frame, "base64"))) this.#room ??= new AbortController();
    }
    if (frames.includes(null)) return true;
    if (this.#room) await sleep(systemClock, poll, this.#room.signal);
    return !this.#room;
  }

  override _read(): void {
    this.#room?.abort();
    this.#room = undefined;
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
    clearInterval(this.#checks);
    this.#room?.abort();
    this.#next.onTaken?.();
    this.#next = { frames: [], bytes: 0 };
    // If this is lost, the far end finds out at its next check.
    this.far.close(isApiError(error) ? error.toStatus() : undefined).catch(() => undefined);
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
        let room = await this.far.push(frames);
        while (!room && !this.destroyed) room = await this.far.push([]);
      }
    } catch (error) {
      this.destroy(error instanceof Error ? error : undefined);
    }
    this.#sending = undefined;
  }
}

export class Tunnels {
  readonly #ends = new Map<string, End>();
  readonly #open: Procedure<{ id: string; host: string; access: Access }, void>;
  readonly #push: Procedure<{ id: string; frames: Frames }, boolean>;
  readonly #check: Procedure<string, void>;
  readonly #close: Procedure<{ id: string; why: Status | undefined }, void>;

  constructor({ peers }: Replicas, local: Agents) {
    this.#open = peers.define("open-console", async ({ id, host, access }, peer) => {
      const line = await local.openConsole(host, access);
      const end = this.#make(id, peer);
      line.once("close", () => end.destroy(line.errored ?? undefined));
      end.once("close", () => line.destroy());
      line.pipe(end).pipe(line);
    });
    this.#push = peers.define("push-frames", ({ id, frames }, peer) => this.#get(id, peer).accept(frames));
    this.#check = peers.define("check-console", (id, peer) => void this.#get(id, peer));
    this.#close = peers.define("close-console", ({ id, why }, peer) => {
      this.#get(id, peer).destroy(why && new ApiError(why.reason, why.message));
    });
  }

  async open(peer: string, host: string, access: Access): Promise<Duplex> {
    const id = randomBytes(16).toString("hex");
    const end = this.#make(id, peer);
    await this.#open(peer, { id, host, access }, patience).catch((error: unknown) => {
      end.destroy();
      throw error;
    });
    return end;
  }

  #make(id: string, peer: string): End {
    const end = new End(peer, {
      push: (frames) => this.#push(peer, { id, frames }, patience),
      check: () => this.#check(peer, id, patience),
      close: (why) => this.#close(peer, { id, why }, patience),
    });
    this.#ends.set(id, end);
    return end.once("close", () => this.#ends.delete(id));
  }

  #get(id: string, peer: string): End {
    const end = this.#ends.get(id);
    if (end?.peer === peer) return end;
    throw new ApiError("ServiceUnavailable", "The console has ended on the other server. Open it again.");
  }
}
