import type { SecureContextOptions } from "node:tls";
import { type Clock, hour, Settings } from "../api/index.js";
import { type Authority, renewalPeriod, serverNames } from "../crypto/pki/index.js";
import { type Controller, watch } from "./runtime/index.js";

/** The server's own certificate. It lives in memory only, and is reissued when it nears expiry or its names change. */
export class ServerCertificate {
  #issued: { names: string; notAfter: number; context: SecureContextOptions };
  readonly #listeners: ((context: SecureContextOptions) => void)[] = [];

  constructor(
    private readonly authority: Authority,
    private readonly advertised: () => string[],
    private readonly clock: Clock,
  ) {
    this.#issued = this.#issue(serverNames(advertised()));
  }

  get context(): SecureContextOptions {
    return this.#issued.context;
  }

  onRenewal(listener: (context: SecureContextOptions) => void): void {
    this.#listeners.push(listener);
  }

  /** It also checks every hour, since the machine's own addresses can change. */
  readonly controller: Controller = {
    name: "server-certificate",
    concurrency: 1,
    watches: [watch(Settings, () => ["certificate"])],
    reconcile: async (_key, { logger }) => {
      const names = serverNames(this.advertised());
      if (names.join() !== this.#issued.names || this.#issued.notAfter - this.clock.now() < renewalPeriod) {
        this.#issued = this.#issue(names);
        for (const listener of this.#listeners) listener(this.context);
        logger.info({ names }, "renewed the server's certificate");
      }
      return { requeueAfter: hour };
    },
  };

  #issue(names: string[]): { names: string; notAfter: number; context: SecureContextOptions } {
    const { certificate, key, notAfter } = this.authority.issueServer(names, this.clock.now());
    const ca = this.authority.certificate;
    return {
      names: names.join(),
      notAfter,
      context: { ca, cert: `${certificate}\n${ca}`, key, minVersion: "TLSv1.3" },
    };
  }
}
