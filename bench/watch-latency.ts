/** The time from sending a write to reading its event on a watch, both over HTTP, against etcd's JSON gateway. */
import { round, spread } from "./rig/figures.js";
import { eachLine } from "./rig/http.js";
import { type Contender, prepare, withContenders } from "./rig/stores.js";

async function measure(store: Contender, writes: number): Promise<number[]> {
  const stream = await store.watch();
  let arrive = (_time: number): void => undefined;
  eachLine(stream, (line) => store.revisionsIn(line).length > 0 && arrive(performance.now()));
  const times = [];
  while (times.length < writes) {
    const arrival = new Promise<number>((resolve) => {
      arrive = resolve;
    });
    const start = performance.now();
    await store.put("app");
    times.push((await arrival) - start);
  }
  stream.destroy();
  return times;
}

export function run({ writes = 1000, rounds = 10, warmWrites = 5000 } = {}) {
  return withContenders(async (...stores) => {
    const times = stores.map(() => [] as number[]);
    for (const store of stores) await prepare(store, "app").then(() => measure(store, warmWrites));
    for (let turn = 0; turn < rounds * stores.length; turn++) {
      const store = stores[turn % 2];
      times[turn % 2].push(...(await store.profiled("watch-latency", () => measure(store, writes))));
    }
    const [sentinel, etcd] = times.map(spread);
    return { sentinel, etcd, ratioOfP99: round(sentinel.p99Ms / etcd.p99Ms) };
  });
}
