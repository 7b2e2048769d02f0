import { onTestFinished } from "vitest";
import { Outbound } from "../../../src/adapters/http/index.js";
import { RegistryClient } from "../../../src/adapters/registry/index.js";
import { systemClock } from "../../../src/api/index.js";

/** A client for one test, with shortcuts for the repository team/app. */
export function newClient({ outbound = new Outbound({ clock: systemClock }), clock = systemClock } = {}) {
  const stop = new AbortController();
  onTestFinished(() => {
    stop.abort();
    outbound.close();
  });
  const client = new RegistryClient({ clock, signal: stop.signal, outbound });
  const read = (access, work) => client.read(access, "team/app", work);
  return {
    client,
    read,
    digest: (access) => read(access, (repository) => repository.resolveTag("1")),
    async tags(access, freshness = { since: clock.now() + 1 }) {
      const { batches, incomplete } = await client.tags(access, "team/app", freshness);
      return { tags: batches.flatMap((batch) => batch.split(" ")), incomplete };
    },
  };
}
