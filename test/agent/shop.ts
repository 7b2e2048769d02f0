/** A Compose project of an app, a worker, a migration job and a database, with a real SQLite file in a volume. */
import { cp, mkdir, readFile, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import type { ImageOptions, Lab, LabEngine, Published } from "../lab/index.js";
import { run, until } from "../lab/processes.js";

export type Service = "app" | "worker" | "migrate";
export type Release = Record<Service, Published>;
export type Flaw = "worker crashes" | "worker crashes on demand" | "migration fails halfway";

/** Copies the machine's sqlite3 and its libraries to a folder, which containers mount at /sqlite. */
async function copySqlite(folder: string) {
  const program = await run("sh", ["-c", "command -v sqlite3"]);
  for (const path of [program, ...((await run("ldd", [program])).match(/\/\S+/g) ?? [])])
    await cp(path, join(folder, basename(path)), { dereference: true });
}

const sqlite = "/sqlite/ld-linux* --library-path /sqlite /sqlite/sqlite3 -bail /data/shop.db";
const idle = "while :; do sleep 3600 & wait $!; done";
const script = (...lines: string[]): ImageOptions => ({
  cmd: ["sh", "-c", ["trap 'exit 0' TERM", ...lines].join("\n")],
});
const serve = (page: string) => `printf %s ${page} > /www/index.html; httpd -p 80 -h /www`;

function imagesOf(version: string, flaw?: Flaw): Record<Service, ImageOptions> {
  const started = (service: string) => `echo ${service} ${version} >> /log/starts`;
  const column = `added_${version.replaceAll(".", "_")}`;
  const statements = [
    "create table if not exists orders(item); create table if not exists versions(name unique)",
    `insert into versions values('${version}'); alter table orders add ${column}`,
    ...(flaw === "migration fails halfway" ? ["delete from orders", "insert into missing values(1)"] : []),
  ];
  const applied = `[ "$(${sqlite} "select 1 from versions where name='${version}'" 2>/dev/null)" = 1 ]`;
  const crash = "echo 'fatal: this worker is broken' >&2; exit 1";
  return {
    migrate: script(
      "sleep 0.3",
      `${applied} || ${sqlite} "${statements.join("; ")}" || exit 1`,
      `touch /data/migrated-${version}`,
      started("migrate"),
    ),
    app: script(started("app"), serve(version), idle),
    worker: script(
      started("worker"),
      flaw === "worker crashes" ? crash : serve(version),
      flaw === "worker crashes on demand" ? `until [ -e /log/crash ]; do sleep 0.1; done; ${crash}` : idle,
    ),
  };
}

let made = 0;

/** `name` is the project's, and the publisher's. */
export async function startShop(lab: Lab, engine: LabEngine, { labels = {}, name = `shop${++made}x` } = {}) {
  const folder = join(lab.folder, engine.name, name);
  await mkdir(join(folder, "log"), { recursive: true });
  await copySqlite(join(folder, "sqlite"));
  const repositories = { app: "app", worker: "app-worker", migrate: "app-migrations" };
  async function publish(version: string, flaw?: Flaw, services: Service[] = ["app", "worker", "migrate"]) {
    const images = imagesOf(version, flaw);
    const publishOne = async (service: Service) => [
      service,
      await lab.registry.publish(`${name}/${repositories[service]}`, version, images[service]),
    ];
    return Object.fromEntries(await Promise.all(services.map(publishOne))) as Release;
  }
  const first = await publish("1.0.0");
  const database = await lab.registry.publish(`${name}-vendor/store`, "7", {
    ...script("sleep 0.3", "echo db >> /log/starts", serve("db"), idle),
    healthCheck: { command: "wget -qO /dev/null http://127.0.0.1/", interval: 200, retries: 50 },
  });
  const volumes = (...more: string[]) => JSON.stringify(["./log:/log", ...more]);
  const data = volumes("data:/data", "./sqlite:/sqlite:ro");
  const service = (key: Service) => `image: ${first[key].image.replace("1.0.0", `\${TAG}`)} # the release
    labels: ${JSON.stringify(labels)}
    network_mode: bridge`;
  const file = join(folder, "compose.yaml");
  await writeFile(join(folder, ".env"), "# Ours\r\nTAG='1.0.0'\r\n");
  await writeFile(
    file,
    `services:
  db:
    image: ${database.image}
    network_mode: bridge
    volumes: ${data}
  migrate:
    ${service("migrate")}
    volumes: ${data}
    depends_on: { db: { condition: service_healthy } }
  app:
    ${service("app")}
    restart: always
    volumes: ${volumes()}
    depends_on: { migrate: { condition: service_completed_successfully } }
  worker:
    ${service("worker")}
    restart: always
    volumes: ${volumes()}
    depends_on: [app]
volumes: { data: {} }
`,
  );
  const compose = (...args: string[]) =>
    engine.client(["docker", "compose", "-f", file, "--progress", "quiet", ...args]);
  const containerOf = (key: string) => `${name}-${key}-1`;
  const inside = (key: string, line: string) => engine.cli("exec", containerOf(key), "sh", "-c", line);
  const sql = (statement: string) => inside("db", `${sqlite} "${statement}"`);
  const page = (key: string) =>
    until(`${key} to serve`, () => inside(key, "wget -qO- http://127.0.0.1/").catch(() => undefined));
  await compose("up", "-d");
  await page("worker");
  await sql("insert into orders(item) values('first')");
  await writeFile(join(folder, "log/starts"), "");
  const containers = async () =>
    (await engine.docker.listContainers({ all: true })).filter(({ Names }) => Names[0].includes(`${name}-`));

  return {
    name,
    folder,
    file,
    first,
    publish,
    compose,
    containerOf,
    inside,
    sql,
    /** What the app and the worker serve. */
    pages: () => Promise.all([page("app"), page("worker")]),
    /** What has started since the project first came up. */
    starts: async () => (await readFile(join(folder, "log/starts"), "utf8")).trim().split("\n"),
    env: () => readFile(join(folder, ".env"), "utf8"),
    crashWorker: () => writeFile(join(folder, "log/crash"), ""),
    ids: async () => (await containers()).map(({ Id }) => Id).sort(),
    states: async () =>
      (await containers()).map(({ Names, State }) => `${Names[0].slice(name.length + 2)} ${State}`).sort(),
    /** The whole database, and the names of the files beside it. */
    data: () => inside("db", `${sqlite} .dump; ls /data`),
    remove: async () =>
      Promise.all((await containers()).map(({ Id }) => engine.docker.getContainer(Id).remove({ force: true }))),
  };
}

export type Shop = Awaited<ReturnType<typeof startShop>>;

/** What `states` gives when all is well. */
export const settled = ["app-1 running", "db-1 running", "migrate-1 exited", "worker-1 running"];
/** A rollback runs no job. */
export const rolledBack = settled.with(2, "migrate-1 created");
