import { defaultDataDir } from "../adapters/disk/data-dir.js";
import { type Clock, systemClock } from "../api/index.js";
import { HttpClient } from "../client/http.js";
import { type KubeconfigSearch, loadKubeconfig } from "../client/kubeconfig.js";
import { Terminal } from "./terminal/terminal.js";

export type Process = Pick<NodeJS.Process, "stdin" | "stdout" | "stderr" | "env">;

/** The terminal, clock and API client that a command uses. */
export class Session {
  readonly terminal: Terminal;
  readonly clock: Clock = systemClock;
  readonly #timers: (() => void)[] = [];
  #client: HttpClient | undefined;

  constructor(
    readonly process: Process,
    private readonly globalOptions: () => { kubeconfig?: string; context?: string },
  ) {
    this.terminal = new Terminal(process);
  }

  kubeconfigSearch(): KubeconfigSearch {
    const { kubeconfig: path, context } = this.globalOptions();
    const { env } = this.process;
    return { path, context, env, dataDir: defaultDataDir(env) };
  }

  /** Reads the kubeconfig on first use, so that offline commands need none. */
  async client(): Promise<HttpClient> {
    this.#client ??= new HttpClient(await loadKubeconfig(this.kubeconfigSearch()));
    return this.#client;
  }

  /** A signal that aborts after `timeout` milliseconds, or never if that is undefined. */
  deadline(timeout: number | undefined): AbortSignal {
    const expiry = new AbortController();
    if (timeout === 0) expiry.abort();
    else if (timeout !== undefined) this.#timers.push(this.clock.after(timeout, () => expiry.abort()));
    return expiry.signal;
  }

  close(): void {
    for (const cancel of this.#timers) cancel();
    this.#client?.close();
  }
}
