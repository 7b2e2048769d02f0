/**
 * Times API requests of several sorts, one after another, until its parent sends a message. It is a process of its own,
 * so that the work of simulating agents is no part of the times.
 */
import { setTimeout as delay } from "node:timers/promises";
import { httpClient } from "./http.js";

const { url, api, token, hosts, writing } = JSON.parse(process.argv[2]);
const http = httpClient(url, { authorization: `Bearer ${token}` });
const asks: Record<string, (host: string, turn: number) => Promise<unknown>> = {
  "get a host": (host) => http.call("GET", `${api}/hosts/${host}`),
  "list 100 containers": () => http.call("GET", `${api}/containers?limit=100`),
  "list a host's containers": (host) => http.call("GET", `${api}/containers?fieldSelector=spec.host=${host}`),
};
if (writing) {
  asks["annotate a host"] = (host, turn) =>
    http.call("PATCH", `${api}/hosts/${host}`, { metadata: { annotations: { turn: String(turn) } } });
}

const sorts = Object.entries(asks).map(([name, ask]) => ({ name, ask, times: [] as number[] }));
let going = true;
process.once("disconnect", () => process.exit());
process.once("message", () => {
  going = false;
});
for (let turn = 0; going || turn < sorts.length; turn++) {
  const { ask, times } = sorts[turn % sorts.length];
  const start = performance.now();
  await ask(`host-${(turn * 7919) % hosts}`, turn);
  times.push(performance.now() - start);
  await delay(writing ? 5 : 100);
}
process.send?.(Object.fromEntries(sorts.map(({ name, times }) => [name, times])));
