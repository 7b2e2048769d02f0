/** The clients that keep going while the faults strike, and record what they are told. */
import { setTimeout as delay } from "node:timers/promises";
import { apiVersion, Group, isApiError } from "../../../src/api/index.js";
import type { Stretch, Written } from "./checker.js";
import type { Member } from "./cluster.js";

/** Creates one object after another on one server. Only a 201 counts as acknowledged. */
export async function keepWriting(server: Member, prefix: string, acknowledged: Written[], signal: AbortSignal) {
  for (let count = 0; !signal.aborted; count++) {
    const name = `${prefix}-${count}`;
    const reply = await fetch(`${server.url}/apis/${apiVersion}/${Group.plural}`, {
      method: "POST",
      headers: { authorization: `Bearer ${server.token}`, "content-type": "application/json" },
      body: JSON.stringify({ apiVersion, kind: Group.kind, metadata: { name } }),
    })
      .then(async (response) => ({ status: response.status, body: await response.json() }))
      .catch(() => undefined);
    if (reply?.status === 201) acknowledged.push({ name, revision: Number(reply.body.metadata.resourceVersion) });
    else if (reply && reply.status < 503) throw new Error(`A write got ${reply.status}: ${reply.body.message}`);
    await delay(100);
  }
}

/** Resumes on the next server whenever a stream ends, which it does every few seconds, and lists again only after a 410. */
export async function keepWatching(servers: Member[], first: number, stretches: Stretch[], signal: AbortSignal) {
  let stretch: Stretch | undefined;
  for (let turn = first; !signal.aborted; turn++) {
    const { client } = servers[turn % servers.length];
    try {
      if (!stretch) {
        const { items, metadata } = await client.list(Group);
        const listed = items.map((item) => item.metadata.name);
        stretch = { watcher: `watcher ${first}`, revision: Number(metadata.resourceVersion), listed, events: [] };
        stretches.push(stretch);
      }
      const resourceVersion = String(stretch.events.at(-1)?.revision ?? stretch.revision);
      const ending = new AbortController();
      setTimeout(() => ending.abort(), 3000);
      for await (const { type, object } of client.watch(Group, { resourceVersion, signal: ending.signal })) {
        if (type !== "BOOKMARK")
          stretch.events.push({ name: object.metadata.name, revision: Number(object.metadata.resourceVersion) });
      }
    } catch (error) {
      if (isApiError(error, "Expired")) stretch = undefined;
      await delay(100);
    }
  }
}
