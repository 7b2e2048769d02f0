/** What must hold after every fault, looked at as a user would. */
import type { ContainerUpdate } from "../../../src/api/index.js";
import type { ReleaseKind } from "./releases.js";
import { port, type Site } from "./site.js";

/** The signature of a run that wrote again after another had begun to, if there is one. */
export function overlapIn(ledger: string): string | undefined {
  const runs = ledger.split("\n").filter((line, at, lines) => line !== lines[at - 1]);
  return runs.find((signature, at) => runs.indexOf(signature) !== at);
}

/** A sentence for each violation. With none, the site's `known` moves on to what was seen. */
export async function check(site: Site, release: { kind: ReleaseKind; page: string }, attempt: ContainerUpdate) {
  const { engine, known } = site;
  const { phase, reason } = attempt.status;
  const sound = release.kind === "sound";
  const violations: string[] = [];
  if (sound && phase === "RolledBack") violations.push(`A sound release was blamed: ${reason}.`);
  if (!sound && phase === "Succeeded") violations.push("A bad release counts as a success.");
  if (reason === "RestoreFailed") violations.push("The attempt says that the service could not be restored.");

  const abortSignal = AbortSignal.timeout(60_000);
  const containers = await engine.docker.listContainers({ all: true, abortSignal });
  const listed = containers.map(({ Names, State }) => `${Names[0]} ${State}`).join(", ");
  if (listed !== "/web running") violations.push(`The containers are: ${listed || "none"}.`);
  else {
    const policy = (await engine.docker.getContainer("web").inspect({ abortSignal })).HostConfig.RestartPolicy?.Name;
    if (policy !== site.restartPolicy) violations.push(`The restart policy has become "${policy}".`);
  }

  const get = (path: string) => engine.fetch(port, path).catch(() => undefined);
  const page = await get("/");
  if (page === undefined) return [...violations, "The service does not answer."];
  const expected = sound && phase === "Succeeded" ? release.page : known.page;
  if (page !== expected) violations.push(`The service answers with ${page}, not ${expected}.`);
  for (const path of ["/data/token", "/anonymous/token"]) {
    if ((await get(path)) !== known.token) violations.push(`${path} is lost.`);
  }
  const ledger = (await get("/data/ledger")) ?? "";
  if (ledger === "" || !ledger.startsWith(known.ledger)) violations.push("The ledger has lost what it held.");
  if (overlapIn(ledger)) violations.push("Two containers wrote to the volume at once.");
  if (violations.length === 0) Object.assign(known, { page, ledger });
  return violations;
}
