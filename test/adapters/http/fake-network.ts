import { once } from "node:events";
import { connect } from "node:net";
import { onTestFinished } from "vitest";
import { Outbound } from "../../../src/adapters/http/index.js";
import { systemClock } from "../../../src/api/index.js";

/** A client on a fake network: names come from a table, and every connection goes to one port on loopback. */
export function fakeNetwork(port: number, names, options = {}) {
  const dialled = [];
  const outbound = new Outbound({
    clock: systemClock,
    resolve: async (name) => names[name] ?? Promise.reject(Object.assign(new Error(name), { code: "ENOTFOUND" })),
    async dial(addresses) {
      dialled.push(...addresses);
      const socket = connect(port, "127.0.0.1");
      await once(socket, "connect");
      return socket;
    },
    ...options,
  });
  onTestFinished(() => outbound.close());
  return { outbound, dialled };
}
