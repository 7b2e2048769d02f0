/**
 * git and ssh never look up a name or leave loopback. They connect here, and whatever they ask for, each connection is
 * joined to one that the outbound guard has made to the repository's own host.
 */
import { once } from "node:events";
import { createServer, type Socket } from "node:net";
import type { GitUrl } from "../../api/index.js";
import type { Outbound } from "../http/index.js";
import { SyncError } from "./errors.js";
import { limits, mebibyte } from "./limits.js";

export interface Relay {
  /** On 127.0.0.1. For HTTP it speaks SOCKS 4a, so that TLS and the Host header keep the real name. */
  port: number;
  /** Why it dropped a connection, which explains git's failure better than git can. */
  error(): unknown;
  close(): void;
}

const socksGranted = Buffer.from([0, 0x5a, 0, 0, 0, 0, 0, 0]);

export async function openRelay(outbound: Outbound, url: GitUrl, signal: AbortSignal): Promise<Relay> {
  const sockets = new Set<Socket>();
  let firstError: unknown;
  let received = 0;

  function track(socket: Socket): Socket {
    // git sees the connection end, and reports that.
    socket.on("error", destroySockets);
    sockets.add(socket);
    return server.listening ? socket : socket.destroy();
  }

  function destroySockets(): void {
    for (const socket of sockets) socket.destroy();
  }

  function fail(error: unknown): void {
    firstError ??= error;
    destroySockets();
  }

  async function join(client: Socket): Promise<void> {
    const socks = url.scheme === "https" || url.scheme === "http";
    // curl writes its request in one piece, and then waits.
    if (socks) await once(client, "readable", { signal }).then(() => client.read());
    const connecting = socks
      ? outbound.tunnel(new URL(`${url.scheme}://${url.host}:${url.port}`), { signal })
      : outbound.connect(url.host, url.port, { signal });
    const upstream = track(await connecting);
    if (socks) client.write(socksGranted);
    client.pipe(upstream).pipe(client);
    upstream.on("data", ({ length }: Buffer) => {
      received += length;
      if (received <= limits.downloadBytes) return;
      const size = `${limits.downloadBytes / mebibyte} MiB`;
      fail(new SyncError("TooLarge", `The commit is over ${size}. Keep the manifests in a smaller repository.`));
    });
  }

  const server = createServer({ noDelay: true }, (client) => void join(track(client)).catch(fail));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const address = server.address();
  return {
    port: typeof address === "object" && address ? address.port : 0,
    error: () => firstError,
    close() {
      server.close();
      destroySockets();
    },
  };
}
