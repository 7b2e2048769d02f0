import { setMaxListeners } from "node:events";
import type { Logger } from "pino";
import { second, sleep, systemClock } from "../../api/index.js";

export interface LeaseLock<Grant> {
  acquire(leaseDuration: number): Promise<Grant | undefined>;
  renew(grant: Grant, leaseDuration: number): Promise<boolean>;
  release(grant: Grant): Promise<void>;
}

/** Runs for one term as the leader. It must return soon after the signal aborts. */
export type Lead<Grant> = (grant: Grant, signal: AbortSignal) => Promise<unknown>;

const leaseDuration = 10 * second;
/** A leader that cannot renew stops this long before another can begin. */
const margin = 2 * second;

/** Leads whenever this process can acquire the lease. It runs on the system clock, as the lease does. */
export class Election<Grant> {
  #retry = new AbortController();

  constructor(
    private readonly lease: LeaseLock<Grant>,
    private readonly logger: Logger,
  ) {}

  /** Tries to acquire the lease now, without waiting for the next retry. */
  retryNow(): void {
    this.#retry.abort();
  }

  /** Returns after the signal has aborted and the lease is released. */
  async run(lead: Lead<Grant>, signal: AbortSignal): Promise<void> {
    signal.addEventListener("abort", () => this.retryNow());
    while (!signal.aborted) {
      this.#retry = new AbortController();
      const requestedAt = performance.now();
      const grant = await this.lease.acquire(leaseDuration).catch((err: unknown) => this.#logFailure(err));
      if (grant !== undefined) await this.#runTerm(lead, grant, requestedAt, signal);
      await sleep(systemClock, second, this.#retry.signal);
    }
  }

  async #runTerm(lead: Lead<Grant>, grant: Grant, grantedAt: number, signal: AbortSignal): Promise<void> {
    const [term, finished] = [new AbortController(), new AbortController()];
    setMaxListeners(0, term.signal);
    const end = (): void => term.abort();
    const endUnlessRenewed = (since: number): (() => void) =>
      systemClock.after(since + leaseDuration - margin - performance.now(), end);
    let cancel = endUnlessRenewed(grantedAt);
    signal.addEventListener("abort", end);
    if (signal.aborted) end();
    this.logger.info({ lease: grant }, "this server leads");
    const work = lead(grant, term.signal)
      .catch((err: unknown) => this.logger.error({ err }, "the controllers failed"))
      .finally(() => finished.abort());
    // Renewed until the work has ended, so that the reconciles in progress can still store their results.
    while (!finished.signal.aborted) {
      await sleep(systemClock, second, finished.signal);
      const requestedAt = performance.now();
      const held = await this.lease.renew(grant, leaseDuration).catch((err: unknown) => this.#logFailure(err));
      if (held === false) end();
      if (!held) continue;
      cancel();
      cancel = endUnlessRenewed(requestedAt);
    }
    await work;
    cancel();
    end();
    signal.removeEventListener("abort", end);
    this.logger[signal.aborted ? "info" : "warn"]("this server no longer leads");
    await this.lease.release(grant).catch((err: unknown) => this.#logFailure(err));
  }

  /** At debug level, since the store logs its own outages. */
  #logFailure(err: unknown): undefined {
    this.logger.debug({ err }, "the lease is unreachable");
    return undefined;
  }
}
