/** Authenticated, validated, durable writes of about 1 kB from many clients, against etcd's JSON gateway. */
import { inParallel, median, round, timed } from "./rig/figures.js";
import { type Contender, prepare, withContenders } from "./rig/stores.js";

async function measure(store: Contender, clients: number, seconds: number, nameFor: (client: number) => string) {
  const end = performance.now() + seconds * 1000;
  let writes = 0;
  const used = await timed(store.pids, () =>
    inParallel(clients, clients, async (client) => {
      for (; performance.now() < end; writes++) await store.put(nameFor(client));
    }),
  );
  return { rate: writes / used.seconds, cpu: (used.cpuSeconds / writes) * 1e6 };
}

export function run({ clients = 64, seconds = 3, rounds = 5, warmSeconds = 10 } = {}) {
  let made = 0;
  const tasks = { replace: (client: number) => `app-${client}`, create: () => `new-${made++}` };
  return withContenders(async (...stores) => {
    for (const store of stores) {
      await inParallel(clients, clients, (client) => prepare(store, tasks.replace(client)));
      await measure(store, clients, warmSeconds, tasks.replace);
    }
    const results = [];
    for (const [task, nameFor] of Object.entries(tasks)) {
      const samples = stores.map(() => [] as Awaited<ReturnType<typeof measure>>[]);
      // In turns, so that a change in the machine's load falls on both.
      for (let turn = 0; turn < rounds * stores.length; turn++) {
        const store = stores[turn % 2];
        samples[turn % 2].push(await store.profiled(task, () => measure(store, clients, seconds, nameFor)));
      }
      const [sentinel, etcd] = samples.map((each) => ({
        perSecond: round(median(each.map(({ rate }) => rate)), 0),
        cpuMicrosecondsEach: round(median(each.map(({ cpu }) => cpu)), 0),
      }));
      results.push({ task, sentinel, etcd, ratio: round(sentinel.perSecond / etcd.perSecond) });
    }
    return results;
  });
}
