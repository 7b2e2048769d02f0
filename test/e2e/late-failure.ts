/** Releases that serve well until a test breaks them, so that they fail after their verdict however slow the machine is. */
import { ContainerUpdate } from "../../src/api/index.js";
import type { HttpClient } from "../../src/client/http.js";
import type { ImageOptions, LabEngine } from "../lab/index.js";
import { until } from "../lab/processes.js";

/** After `breakRelease()` it stops serving and runs `then`. A restart makes it well again. */
function failsLate(page: string, then: string): ImageOptions {
  const script = [
    "trap 'exit 0' TERM; rm -f /tmp/broken",
    `printf %s ${page} > /www/index.html; httpd -p 80 -h /www`,
    "until [ -e /tmp/broken ]; do sleep 0.2; done",
    `rm /www/index.html; ${then}`,
  ];
  return { cmd: ["sh", "-c", script.join("\n")] };
}

export const crashesLate = (page: string) => failsLate(page, "echo 'fatal: out of handles' >&2; exit 1");

export const turnsUnhealthy = (page: string): ImageOptions => ({
  ...failsLate(page, "while :; do sleep 3600 & wait $!; done"),
  healthCheck: { command: "test -e /www/index.html", interval: 1000, retries: 2 },
});

export const breakRelease = (engine: LabEngine, container: string) =>
  engine.cli("exec", "-d", container, "touch", "/tmp/broken");

/** Waits until a host has taken this image and passed the verdict, and returns that host's engine. */
export async function firstToPass(client: HttpClient, engines: LabEngine[], image: string) {
  const { spec } = await until(`a host to take ${image}`, async () => {
    const { items } = await client.list(ContainerUpdate, { fieldSelector: "status.phase=Succeeded" });
    return items.find(({ spec }) => spec.image === image && spec.action === "Update");
  });
  return engines.find(({ name }) => name === spec.host) as LabEngine;
}

/** What each host answers on this port, or the error. */
export const pagesOn = (engines: LabEngine[], port: number) =>
  Promise.all(engines.map((engine) => engine.fetch(port).catch(String)));

/** Returns a function that names the hosts on which the container has been replaced or restarted since. */
export async function trackRestarts(engines: LabEngine[], container: string) {
  const read = () =>
    Promise.all(engines.map((each) => each.cli("inspect", "-f", "{{.Id}} {{.State.StartedAt}}", container)));
  const before = await read();
  return async () => {
    const now = await read();
    return engines.filter((_, at) => now[at] !== before[at]).map(({ name }) => name);
  };
}
