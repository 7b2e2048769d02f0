/** Enrollment, and one session with the server after another. Imports api, disk, pki, proto and the Engine. */
import { randomBytes, randomInt } from "node:crypto";
import type { Logger } from "pino";
import { backoff, type Clock, codeOf, messageOf, second, sleep, UserError } from "../../api/index.js";
import { type EnrollmentSecret, fingerprintOf, parseEnrollmentToken } from "../../crypto/pki/index.js";
import type { Engine } from "../engine.js";
import { type Address, parseAddresses } from "./address.js";
import { enroll } from "./enroll.js";
import { ConnectionError } from "./errors.js";
import { hashToken, type Identity, loadIdentity } from "./identity.js";
import { OfflineWatch } from "./offline.js";
import { ChangeJournal } from "./offline-journal.js";
import { openPolicyCache, type PolicyCache } from "./policy-cache.js";
import { Renewal } from "./renewal.js";
import { runSession } from "./session.js";

export interface ConnectionOptions {
  serverAddress: string;
  enrollToken?: string | (() => Promise<string>);
  hostName: string;
  folder: string;
  engine: Engine;
  offlineGracePeriod?: number;
  /** Called each time that the server accepts this agent's report. */
  onConnected?(): void;
  clock: Clock;
  logger: Logger;
  signal: AbortSignal;
}

/** A shorter session counts as a failure, so that two agents with one identity do not keep displacing each other. */
const minStableSession = 10 * second;

const newToken = 'restart this agent with SENTINEL_ENROLL_TOKEN set to a new token from "sentinelctl token create"';

/** From 1 s to 30 s, spread so that a fleet does not return all at once. `random` is in [0, 1). */
export function reconnectDelay(failures: number, random: number): number {
  return (backoff(failures, 2 * second, 30 * second) * (1 + random)) / 2;
}

class Connection {
  #secret: EnrollmentSecret | undefined;
  #failures = 0;
  /** Since the last accepted report, so that an outage is logged once and not at every attempt. */
  readonly #logged = new Set<string>();
  #mismatchLogged = false;
  readonly #instanceId = randomBytes(16).toString("hex");

  constructor(
    private readonly options: ConnectionOptions & { address: Address; cache: PolicyCache; offline: OfflineWatch },
    private identity: Identity | undefined,
  ) {}

  async run(addresses: [Address, ...Address[]]): Promise<void> {
    const { clock, signal } = this.options;
    while (!signal.aborted) {
      this.identity ??= await this.#enrollFirst();
      if (this.identity) await this.#connect(this.identity);
      // The wait grows only between rounds, so a dead server does not delay the way to a live one.
      const rounds = ++this.#failures / addresses.length;
      await sleep(clock, reconnectDelay(Number.isInteger(rounds) ? rounds : 1, Math.random()), signal);
      this.options.address =
        addresses[(addresses.indexOf(this.options.address) + 1) % addresses.length] ?? addresses[0];
    }
  }

  async #connect(identity: Identity): Promise<void> {
    const { address, offline, clock, logger, signal } = this.options;
    const renewal = new Renewal(identity, this.options);
    offline.disconnected();
    let acceptedAt = Number.POSITIVE_INFINITY;
    const onAccepted = (): void => {
      acceptedAt = clock.now();
      this.#logged.clear();
      logger.info({ server: address.text, hostId: identity.hostId }, "connected to the server");
      offline.connected();
      this.options.onConnected?.();
    };
    const session = runSession({ ...this.options, renewal, instanceId: this.#instanceId, onAccepted });
    const error = await session.catch((error: unknown) => error);
    this.identity = renewal.identity;
    if (signal.aborted) return;
    offline.disconnected();
    if (clock.now() - acceptedAt >= minStableSession) this.#failures = 0;
    const kind = error instanceof ConnectionError ? error.kind : "transient";
    if (kind === "authority") this.#logMismatch();
    else if (kind === "refused") this.#log("error", "the server does not accept this agent", error);
    else this.#log(kind === "name" ? "error" : "warn", "not connected to the server; retrying", error);
    if (kind === "authority" || kind === "refused") await this.#enrollAgain(identity, kind);
  }

  /** Undefined if it is worth trying again. */
  async #enrollFirst(): Promise<Identity | undefined> {
    const { folder, signal } = this.options;
    try {
      const secret = await this.#token();
      if (secret) return await this.#enroll(secret);
      throw new UserError(`There is no identity in ${folder}, and no token to get one with. To enroll, ${newToken}.`);
    } catch (error) {
      if (signal.aborted) return undefined;
      if (error instanceof UserError) throw error;
      if (error instanceof ConnectionError && error.kind !== "transient")
        throw new UserError(error.message, { cause: error });
      if (codeOf(error) === "EACCES" || codeOf(error) === "EROFS") throw unusableFolderError(folder, error);
      this.#log("warn", "could not enroll; retrying", error);
      return undefined;
    }
  }

  async #enrollAgain(old: Identity, because: "authority" | "refused"): Promise<void> {
    try {
      const secret = await this.#token();
      if (!secret || hashToken(secret.token) === old.tokenHash) return;
      if (because === "authority" && secret.fingerprint === fingerprintOf(old.ca)) return;
      this.identity = await this.#enroll(secret);
    } catch (error) {
      if (!this.options.signal.aborted) this.#log("error", "could not enroll again; keeping the old identity", error);
    }
  }

  /** Returns the same token until it is used, so that an enrollment whose reply was lost is repeated, not restarted. */
  async #token(): Promise<EnrollmentSecret | undefined> {
    if (this.#secret) return this.#secret;
    const { enrollToken } = this.options;
    const text = typeof enrollToken === "function" ? await enrollToken() : enrollToken;
    this.#secret = text?.trim() ? parseEnrollmentToken(text) : undefined;
    return this.#secret;
  }

  async #enroll(secret: EnrollmentSecret): Promise<Identity> {
    const identity = await enroll(this.options, secret);
    this.#secret = undefined;
    this.options.logger.info({ server: this.options.address.text, hostId: identity.hostId }, "enrolled");
    return identity;
  }

  #log(level: "warn" | "error", message: string, error: unknown): void {
    const reason = messageOf(error);
    const { logger, address } = this.options;
    logger[this.#logged.has(reason) ? "debug" : level]({ server: address.text, reason }, message);
    if (this.#logged.size >= 20) this.#logged.clear();
    this.#logged.add(reason);
  }

  #logMismatch(): void {
    if (this.#mismatchLogged) return;
    this.#mismatchLogged = true;
    const { logger, address, folder } = this.options;
    const fix = `Check SENTINEL_SERVER_ADDR. If the server has lost its cluster folder, restore that from a backup, or ${newToken}.`;
    logger.error(
      { server: address.text, fix, data_dir: folder },
      "server CA mismatch -- the server's TLS certificate has changed since this agent enrolled",
    );
  }
}

function unusableFolderError(folder: string, cause: unknown): UserError {
  return new UserError(
    `The agent cannot keep its identity in ${folder} (${messageOf(cause)}). Set SENTINEL_CLUSTER_DIR to a folder that it can read and write.`,
    { cause },
  );
}

/** Runs until the signal aborts. Rejects with UserError if there is no identity and none can be had. */
export async function stayConnected(options: ConnectionOptions): Promise<void> {
  const { folder, logger, enrollToken } = options;
  const addresses = parseAddresses(options.serverAddress);
  // So that a fleet spreads over the servers.
  const address = addresses[randomInt(addresses.length)] ?? addresses[0];
  const identity = await loadIdentity(folder).catch((error: unknown) => {
    if (!(error instanceof UserError)) throw unusableFolderError(folder, error);
    if (!enrollToken) throw error;
    logger.warn({ reason: error.message }, "the identity on disk is unusable; enrolling again");
    return undefined;
  });
  const cache = await openPolicyCache(folder, logger);
  const offline = new OfflineWatch(await ChangeJournal.open(folder, logger), { ...options, cache });
  await new Connection({ ...options, address, cache, offline }, identity).run(addresses).finally(() => offline.close());
}
