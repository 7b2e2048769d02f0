/** What must hold after every fault, looked at as a user would. */
import type { ContainerUpdate } from "../../../src/api/index.js";
import type { ReleaseKind } from "./releases.js";
import type { Site } from "./site.js";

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
  const listed = containers
    .map(({ Names, State }) => `${Names[0]} ${State}`)
    .sort()
    .join(", ");
  if (listed !== known.map(({ name }) => `/${name} running`).join(", "))
    return [...violations, `The containers are: ${listed || "none"}.`];

  const seen = [];
  for (const { name, port, ...before } of known) {
    const policy = (await engine.docker.getContainer(name).inspect({ abortSignal })).HostConfig.RestartPolicy?.Name;
    if (policy !== site.restartPolicy) violations.push(`The restart policy of ${name} has become "${policy}".`);
    const get = (path: string) => engine.fetch(port, path).catch(() => undefined);
    const page = await get("/");
    if (page === undefined) return [...violations, `${name} does not answer.`];
    const expected = sound && phase === "Succeeded" ? release.page : before.page;
    if (page !== expected) violations.push(`${name} answers with ${page}, not ${expected}.`);
    for (const path of ["/data/token", "/anonymous/token"]) {
      if ((await get(path)) !== before.token) violations.push(`${path} of ${name} is lost.`);
    }
    const ledger = (await get("/data/ledger")) ?? "";
    if (ledger === "" || !ledger.startsWith(before.ledger))
      violations.push(`The ledger of ${name} has lost what it held.`);
    if (overlapIn(ledger)) violations.push(`Two containers wrote to the volume of ${name} at once.`);
    seen.push({ page, ledger });
  }
  if (violations.length === 0) for (const [index, now] of seen.entries()) Object.assign(known[index], now);
  return violations;
}
