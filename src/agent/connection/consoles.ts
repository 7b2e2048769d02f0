import { Metadata } from "@grpc/grpc-js";
import { type AgentServiceClient, consoleIdHeader } from "../../proto/index.js";
import type { ConsoleContext } from "../console/index.js";

/** The consoles of one session, each a call of its own on that session's connection, with which they all end. */
export class Consoles {
  readonly #ends = new Map<string, () => void>();

  constructor(
    private readonly client: AgentServiceClient,
    private readonly context: ConsoleContext,
  ) {}

  open(id: string): void {
    const metadata = new Metadata();
    metadata.set(consoleIdHeader, id);
    const call = this.client.console(metadata);
    const cancellation = new AbortController();
    const end = (): void => {
      this.#ends.delete(id);
      cancellation.abort();
      call.cancel();
    };
    this.#ends.set(id, end);
    call.on("error", end).on("status", end);
    import("../console/index.js")
      .then(({ serveConsole }) => serveConsole(call, this.context, cancellation.signal))
      .catch((err: unknown) => {
        if (!cancellation.signal.aborted) this.context.logger.error({ err }, "a console failed");
        end();
      });
  }

  close(id: string): void {
    this.#ends.get(id)?.();
  }

  closeAll(): void {
    for (const end of this.#ends.values()) end();
  }
}
