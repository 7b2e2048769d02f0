import { once } from "node:events";
import { connect } from "node:net";
import { onTestFinished } from "vitest";
import { systemClock } from "../../src/api/index.js";
import { Outbound } from "../../src/outbound/index.js";

/** A client on a pretended network: names come from a table, and whatever it dials, it gets one port on loopback. */
export function pretend(port: number, names, options = {}) {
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
