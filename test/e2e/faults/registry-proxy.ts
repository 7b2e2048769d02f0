import { once } from "node:events";
import { createServer, request } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";

/** A proxy on loopback in front of a registry. It can stall downloads halfway through. */
export async function startRegistryProxy(target: string) {
  let stalled: ((breakOff: boolean) => void)[] | undefined;
  const server = createServer(async ({ method, url = "/", headers }, response) => {
    try {
      const [reply] = await once(request(`http://${target}${url}`, { method, headers }).end(), "response");
      const body = await buffer(reply);
      response.writeHead(reply.statusCode, reply.headers);
      const byEngine = /docker|containerd/i.test(headers["user-agent"] ?? "");
      if (!stalled || !byEngine || method !== "GET" || !url.includes("/blobs/")) return void response.end(body);
      const half = body.length >> 1;
      response.write(body.subarray(0, half));
      stalled.push((breakOff) => (breakOff ? response.destroy() : response.end(body.subarray(half))));
    } catch (error) {
      response.destroy(error);
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    host: `127.0.0.1:${(server.address() as AddressInfo).port}`,
    stall() {
      stalled = [];
    },
    isStalling: () => Boolean(stalled?.length),
    resume(breakOff = false) {
      for (const end of stalled ?? []) end(breakOff);
      stalled = undefined;
    },
    async stop() {
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}
