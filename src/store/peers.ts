import { randomBytes } from "node:crypto";
import type { Logger } from "pino";
import { ApiError, isApiError, messageOf, type Status, second, sleep, systemClock } from "../api/index.js";
import { Envelopes } from "./envelopes.js";
import { keys } from "./scripts.js";
import type { Store } from "./store.js";

type Outcome = { answer: string } | { refusal: Status };
type Message = { call: number } & ({ procedure: string; question: string; deadline: number } | Outcome);

/** Runs a procedure on another server. Throws what that throws if it is an ApiError, and PeerLostError if nothing comes. */
export type Procedure<Request, Reply> = (peer: string, question: Request, timeout: number) => Promise<Reply>;

export class PeerLostError extends ApiError {
  constructor(why: string) {
    super("ServiceUnavailable", `Another server that this needs ${why}.`, { retryAfterSeconds: 1 });
  }
}

const lifetime = 10 * second;

/** ARGV: this server, and how long it counts as live. Returns Redis's time, and the live servers. */
const heartbeatScript = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
redis.call('ZADD', KEYS[1], string.format('%.0f', now + ARGV[2]), ARGV[1])
redis.call('ZREMRANGEBYSCORE', KEYS[1], 0, string.format('%.0f', now))
return {now, redis.call('ZRANGE', KEYS[1], 0, -1)}
`;

/**
 * The servers on one Redis: which are live, and calls between them. Calls go through Redis, so the servers need no
 * route to each other. It runs on real time, as Redis does.
 */
export class Peers {
  readonly self = randomBytes(8).toString("hex");
  /** As of at most a second ago. */
  others: readonly string[] = [];
  readonly #envelopes: Envelopes<Message>;
  readonly #handlers = new Map<string, (question: string, peer: string) => Promise<string>>();
  readonly #pending = new Map<number, { peer: string; settle(outcome: Outcome | ApiError): void }>();
  readonly #leaving = new AbortController();
  #heartbeats: Promise<void> | undefined;
  #calls = 0;
  /** Redis's clock less this machine's. Deadlines are in Redis's time, so the servers' clocks need not agree. */
  #skew = 0;

  constructor(
    private readonly store: Store,
    secret: string,
    private readonly logger: Logger,
  ) {
    this.#envelopes = new Envelopes(secret, this.self);
  }

  async join(): Promise<void> {
    await this.store.listen(keys.inbox(this.self), (sealed) => this.#receive(sealed));
    await this.refresh();
    this.#heartbeats = this.#sendHeartbeats();
  }

  async leave(): Promise<void> {
    this.#leaving.abort();
    await this.#heartbeats;
    for (const { settle } of this.#pending.values())
      settle(new PeerLostError("was not waited for, since this one stops"));
    // Otherwise it expires.
    if (this.store.available) await this.store.send("ZREM", keys.members, this.self);
  }

  /** Says that this server is live, and learns which others are. */
  async refresh(): Promise<readonly string[]> {
    const argv = [keys.members, this.self, String(lifetime)];
    const [now, live] = await this.store.send<[number, string[]]>("EVAL", heartbeatScript, "1", ...argv);
    this.#skew = now - Date.now();
    for (const { peer, settle } of this.#pending.values())
      if (this.others.includes(peer) && !live.includes(peer)) settle(new PeerLostError("has gone"));
    this.others = live.filter((peer) => peer !== this.self).sort();
    return this.others;
  }

  /** Answers a procedure from now on, and gives the means to call it elsewhere. Both ways carry plain JSON. */
  define<Request, Reply>(
    procedure: string,
    handle: (question: Request, peer: string) => Reply | Promise<Reply>,
  ): Procedure<Request, Reply> {
    this.#handlers.set(procedure, async (text, peer) => JSON.stringify([await handle(JSON.parse(text)[0], peer)]));
    return async (peer, question, timeout) =>
      JSON.parse(await this.#call(peer, procedure, JSON.stringify([question]), timeout))[0];
  }

  async #sendHeartbeats(): Promise<void> {
    const { signal } = this.#leaving;
    for (await sleep(systemClock, second, signal); !signal.aborted; await sleep(systemClock, second, signal)) {
      await this.refresh().catch(() => {
        for (const { settle } of this.#pending.values()) settle(new PeerLostError("is out of reach while Redis is"));
      });
    }
  }

  #call(peer: string, procedure: string, question: string, timeout: number): Promise<string> {
    const call = ++this.#calls;
    return new Promise((resolve, reject) => {
      const settle = (outcome: Outcome | ApiError): void => {
        cancel();
        this.#pending.delete(call);
        if (outcome instanceof ApiError) reject(outcome);
        else if ("answer" in outcome) resolve(outcome.answer);
        else reject(new ApiError(outcome.refusal.reason, outcome.refusal.message, outcome.refusal.details));
      };
      const cancel = systemClock.after(timeout, () => settle(new PeerLostError("did not answer in time")));
      this.#pending.set(call, { peer, settle });
      this.#post(peer, { call, procedure, question, deadline: Date.now() + this.#skew + timeout }).then(
        (listeners) => listeners > 0 || settle(new PeerLostError("has gone")),
        settle,
      );
    });
  }

  #post(peer: string, message: Message): Promise<number> {
    return this.store.send("PUBLISH", keys.inbox(peer), this.#envelopes.seal(peer, message));
  }

  #receive(sealed: string): void {
    let opened: { sender: string; message: Message };
    try {
      opened = this.#envelopes.open(sealed);
    } catch (error) {
      this.logger.warn(
        { reason: messageOf(error) },
        "dropped a message that is not from one of this cluster's servers",
      );
      return;
    }
    const { sender, message } = opened;
    if (!("procedure" in message)) {
      const pending = this.#pending.get(message.call);
      if (pending?.peer === sender) pending.settle(message);
      // A server that wakes from a freeze must not carry out what its caller has long given up.
    } else if (Date.now() + this.#skew < message.deadline) {
      this.#answer(sender, message.procedure, message.question)
        .then((outcome) => this.#post(sender, { call: message.call, ...outcome }))
        .catch((err: unknown) => this.logger.debug({ err }, "an answer to another server was lost"));
    }
  }

  async #answer(sender: string, procedure: string, question: string): Promise<Outcome> {
    try {
      const handle = this.#handlers.get(procedure);
      if (handle) return { answer: await handle(question, sender) };
      throw new ApiError("ServiceUnavailable", "Another server that this needs is starting, or is older. Try again.");
    } catch (err) {
      if (isApiError(err)) return { refusal: err.toStatus() };
      this.logger.error({ err, procedure }, "a call from another server failed");
      return { refusal: new ApiError("InternalError", "Another server failed. Its log has the details.").toStatus() };
    }
  }
}
