/** Sends a request for the console's WebSocket through the app, so that it meets the same checks as any other. */
import { IncomingMessage, type RequestListener, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { consolePath } from "../../api/index.js";

const upgrading = new WeakSet<IncomingMessage>();

/**
 * Once a server listens for upgrades, Node stops parsing any request that offers one, such as a POST that offers h2c.
 * Node decides by the `upgrade` property, so this class makes it true only for the console.
 */
export class ConsoleUpgradeRequest extends IncomingMessage {
  declare private offersUpgrade: boolean | null;

  get upgrade(): boolean {
    if (!this.offersUpgrade) return false;
    const { method, url = "", headers } = this;
    const forConsole = method === "GET" && url.replace(/\?.*/, "").endsWith(consolePath);
    return method === "CONNECT" || (forConsole && headers.upgrade?.toLowerCase() === "websocket");
  }

  set upgrade(offered: boolean | null) {
    this.offersUpgrade = offered;
  }
}

/** A listener for `upgrade`. If the app replies in the ordinary way, that ends the connection. */
export function createUpgradeListener(
  app: RequestListener,
): (request: IncomingMessage, socket: Socket, head: Buffer) => void {
  return (request, socket, head) => {
    socket.on("error", () => socket.destroy());
    if (head.length > 0) socket.unshift(head);
    const response = new ServerResponse(request);
    response.shouldKeepAlive = false;
    response.assignSocket(socket);
    response.once("finish", () => socket.destroySoon());
    upgrading.add(request);
    app(request, response);
  };
}

export function isUpgrading(request: IncomingMessage): boolean {
  return upgrading.has(request);
}
