/** A throwaway fleet of real Docker engines, to which one good release and one that crashes late are published. */
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import { ContainerUpdate, Image, Rollout, User } from "../src/api/index.js";
import { pathOf } from "../src/client/http.js";
import { type Lab, type LabEngine, labProblems, startLab } from "../test/lab/index.js";
import { until } from "../test/lab/processes.js";
import { type Fleet, startFleet } from "../test/server/fleet.js";

const hosts = ["host-a", "host-b", "host-c"];
const policy = `apiVersion: sentinel.dev/v1
kind: UpdatePolicy
metadata:
  name: web
spec:
  containerSelector: {names: ["web"]}
  mode: auto
  health: {gracePeriod: 2s, probation: 10s}
`;

const say = (text: string) => process.stdout.write(`${text}\n`);
const heading = (text: string) => say(`\n== ${text}`);

async function show(fleet: Fleet, command: string, input?: string) {
  say(`\n$ sentinelctl ${command}`);
  say((await fleet.ctl(command.split(" "), input)).trimEnd());
}

/** Prints what each host's service answers, whenever that changes, until all answer `page` and `isOver` agrees. */
async function followAnswers(engines: LabEngine[], page: string, isOver = async () => true) {
  const row = (first: string, cells: string[]) =>
    say(`${first.padStart(5)}   ${cells.map((cell) => cell.padEnd(14)).join("")}`.trimEnd());
  const start = Date.now();
  let shown = "";
  say("\nWhat the service answers on port 8080:");
  row("", hosts);
  await until(`every host to answer ${page}`, async () => {
    const over = await isOver();
    const pages = await Promise.all(engines.map((engine) => engine.fetch(8080).catch(() => "no answer")));
    if (pages.join() !== shown) row(`${Math.round((Date.now() - start) / 1000)} s`, pages);
    shown = pages.join();
    await delay(200);
    return over && pages.every((each) => each === page);
  });
}

async function release(fleet: Fleet, engines: LabEngine[], tag: string, ending: Rollout["status"]["phase"]) {
  await show(fleet, "scan");
  await followAnswers(engines, "web 1.0.1", async () => {
    const [rollouts, attempts] = await Promise.all([fleet.client.list(Rollout), fleet.client.list(ContainerUpdate)]);
    const rollout = rollouts.items.find(({ spec }) => spec.policy === "web" && spec.image.endsWith(`:${tag}`));
    const restoring = attempts.items.some(({ status }) => status.probation?.phase === "RollingBack");
    return rollout?.status.phase === ending && !restoring;
  });
  await show(fleet, "get containerupdates");
}

async function tour(lab: Lab, fleet: Fleet) {
  const { registry } = lab;
  const { image } = await registry.publish("web", "1.0.0", { page: "web 1.0.0" });
  const database = await registry.publish("database", "5.1.0");
  const engines = await Promise.all(hosts.map((name) => fleet.addHost(name)));
  for (const engine of engines) await engine.cli("run", "-d", "--init", "--name", "web", "-p", "8080:80", image);
  await engines[0]?.cli("run", "-d", "--init", "--name", "database", database.image);
  await until(
    "the first checks",
    async () => (await fleet.client.list(Image)).items.filter(({ status }) => status.digest).length >= 2,
  );
  await show(fleet, "get hosts");
  say(`\nThe hosts run Docker ${(await engines[0]?.docker.version())?.Version}.`);
  await followAnswers(engines, "web 1.0.0");

  heading("Declaring that web updates by itself. The database has no policy, so it will wait for approval");
  say(`\n${policy.trimEnd()}`);
  await show(fleet, "apply -f -", policy);

  heading("Publishing web 1.0.1, a good release, and database 5.1.1. One host passes its probation first");
  await registry.publish("web", "1.0.1", { page: "web 1.0.1" });
  await registry.publish("database", "5.1.1");
  await release(fleet, engines, "1.0.1", "Succeeded");

  heading("Publishing web 1.0.2, which passes its grace period and crashes after 6 seconds");
  await registry.publish("web", "1.0.2", { page: "web 1.0.2", crash: { afterSeconds: 6 } });
  await release(fleet, engines, "1.0.2", "Halted");
  const failed = (await fleet.client.list(ContainerUpdate, { fieldSelector: "status.phase=RolledBack" })).items[0];
  say(`\nIt reached ${failed?.spec.host} alone, and was rolled back: ${failed?.status.message}`);
  say(`Its last log lines: ${failed?.status.logs?.trim()}`);
  await show(fleet, "get rollouts");

  heading("The fleet stays up");
  const password = `demo1-${randomBytes(8).toString("hex")}`;
  await fleet.client.create(User, { metadata: { name: "demo" }, spec: { role: "admin" } });
  await fleet.client.request("PUT", pathOf(User, "demo", "password"), { body: { password } });
  say(`\nOpen ${fleet.url} and sign in as demo, with the password ${password}`);
  say("Or, in another terminal, as root, in this folder:");
  say(`
  export SENTINEL_KUBECONFIG=${fleet.kubeconfig}
  ./scripts/sentinelctl get containers
  ./scripts/sentinelctl plan
  ./scripts/sentinelctl update host-a/database
`);
  say("Press Ctrl-C to remove it all.");
}

const problems = labProblems();
if (problems.length > 0) {
  process.stderr.write(`${problems.join("\n")}\n`);
  process.exit(1);
}

const interrupted = Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
heading(`Starting a registry, a Sentinel server, and ${hosts.length} Docker engines with an agent each`);
const lab = await startLab();
let fleet: Fleet | undefined;
try {
  fleet = await startFleet(lab);
  await Promise.race([interrupted, tour(lab, fleet).then(() => interrupted)]);
} finally {
  say("\nRemoving the demo.");
  await fleet?.stop();
  await lab.stop();
}
// A tour that was interrupted may still be waiting for something.
process.exit(0);
