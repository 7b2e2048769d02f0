/** What a run of the fault suite recorded, and the promises that it is held to. */

export interface Written {
  name: string;
  revision: number;
}

/** One list, and the events that followed it, over however many connections, until a 410. */
export interface Stretch {
  watcher: string;
  revision: number;
  listed: string[];
  events: Written[];
}

/** From the creation of a new container until one of the two is removed, by Docker's own events. */
export interface Replacement {
  host: string;
  image: string;
  from: number;
  to: number;
}

export interface History {
  acknowledged: Written[];
  /** The names in the store at the end. */
  stored: string[];
  stretches: Stretch[];
  replacements: Replacement[];
  /** How many hosts may be in an update at once. */
  budget: number;
  /** In milliseconds, from each loss of a leader to the next one's start. */
  takeovers: number[];
}

export function lostWrites({ acknowledged, stored }: Pick<History, "acknowledged" | "stored">): string[] {
  const present = new Set(stored);
  return acknowledged.filter(({ name }) => !present.has(name)).map(({ name }) => `lost the write of ${name}`);
}

function* faultsOfWatcher({ watcher, revision, listed, events }: Stretch, acknowledged: Written[]) {
  let reached = revision;
  for (const event of events) {
    if (event.revision <= reached) yield `${watcher} got ${event.name} out of order`;
    reached = Math.max(reached, event.revision);
  }
  const seen = new Set([...listed, ...events.map(({ name }) => name)]);
  for (const write of acknowledged)
    if (write.revision <= reached && !seen.has(write.name)) yield `${watcher} skipped ${write.name}`;
}

function* faultsOfUpdates({ replacements, budget }: History) {
  for (const [at, { host, image, from }] of replacements.entries()) {
    if (replacements.slice(0, at).some((other) => other.host === host && other.image === image))
      yield `${host} was updated twice to ${image}`;
    const busy = new Set(
      replacements.filter((other) => other.from <= from && from < other.to).map((other) => other.host),
    );
    if (busy.size > budget) yield `${[...busy].join(" and ")} were in an update at once, over the budget`;
  }
}

export function violations(history: History): string[] {
  return [
    ...lostWrites(history),
    ...history.stretches.flatMap((stretch) => [...faultsOfWatcher(stretch, history.acknowledged)]),
    ...faultsOfUpdates(history),
    ...history.takeovers.filter((took) => took > 15_000).map((took) => `a new leader took ${took} ms`),
  ];
}
