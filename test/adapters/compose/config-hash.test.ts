/** The hash is compared with what the real Compose prints, in both of its major versions. */
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { hashAfterEdit, planEdits } from "../../../src/adapters/compose/index.js";
import { makeScratch, run } from "../../lab/processes.js";
import { compose5, withClients } from "../../lab/programs.js";

const services = {
  plain: "",
  commands: `command: sh -c "echo 'a b' && exit 0" x\\ y
    entrypoint: [tini, --]
    user: "5:6"
    working_dir: /app
    restart: unless-stopped
    container_name: named
    hostname: box
    init: true
    tty: true
    stop_grace_period: 90s
    pull_policy: always
    depends_on: [plain]`,
  variables: `environment: {B: 2, A: "<x&y>", "10": ten, "9": nine, EMPTY: "", VERSION: "\${TAG}", LITERAL: "$$HOME"}
    env_file: [extra.env]
    labels: [a=b, "traefik.rule=Host(\`x\`)", bare]`,
  ports: `ports: ["8080:80", "127.0.0.1:53:53/udp", 9000, "7000-7002:8000-8002", "[::1]:81:81", {target: 82, published: 8082}]
    expose: [3000]
    dns: 1.1.1.1
    extra_hosts: ["b:10.0.0.2", "a:host-gateway"]`,
  volumes: `volumes: ["data:/data", "./conf:/etc/conf:ro", /anonymous, "/srv/media/:/media/:z", {type: bind, source: /srv, target: /srv}, {type: tmpfs, target: /t, tmpfs: {size: 10m}}]
    tmpfs: /tmp
    devices: [/dev/null:/dev/other, /dev/zero]`,
  health: `healthcheck: {test: wget -q localhost, interval: 1m30s, timeout: 500ms, retries: 3, start_period: 1h}
    logging: {driver: json-file, options: {max-size: 10m, max-file: "3"}}`,
  limits: `deploy: {replicas: 2, resources: {limits: {cpus: "0.5", memory: 512M}, reservations: {devices: [{driver: nvidia, capabilities: [gpu]}]}}}
    shm_size: 128mb
    ulimits: {nofile: {soft: 1024, hard: 2048}, nproc: 100}
    cap_add: [NET_ADMIN]
    security_opt: ["no-new-privileges:true"]
    sysctls: [net.core.somaxconn=1024]
    read_only: true`,
  networks: `networks: {back: {aliases: [api], ipv4_address: 10.9.0.5}, front: null}`,
  listed: `networks: [front]
    mem_limit: 1g
    cpus: 1.5`,
  host: "network_mode: host",
  secrets: `secrets: [pw, {source: pw, target: /pw, mode: 0440, uid: "5"}]
    configs: [conf, {source: conf, target: /conf2}]`,
  extended: `extends: {file: base/base.yaml, service: base}
    environment: [OWN=1]`,
  overridden: `ports: ["1:1"]
    dns: [1.1.1.1]
    cap_add: [CHOWN]
    volumes: ["data:/data"]`,
};
const files = {
  "compose.yaml": `services:
${Object.entries(services)
  .map(([name, rest]) => `  ${name}:\n    image: acme/app:\${TAG}\n    ${rest}`)
  .join("\n")}
volumes: {data: {}}
networks: {front: {}, back: {}}
secrets: {pw: {file: extra.env}}
configs: {conf: {file: extra.env}}
`,
  "override.yaml":
    'services:\n  overridden:\n    ports: ["2:2"]\n    dns: !override [8.8.8.8]\n    cap_add: !reset []\n    volumes: ["data:/data:ro"]\n',
  "base/base.yaml": "services:\n  base: {restart: always, environment: {BASE: 1}, env_file: base.env}\n",
  "base/base.env": "FROM_BASE=1\n",
  "extra.env": '# comment\nexport QUOTED="a \\"b\\""\nB=loses\nSINGLE=\'$x\' # note\nPLAIN=a b # note\n',
  ".env": "TAG=1.0.0\n",
};

const programs = { "Compose 2": [...withClients(), "docker", "compose"], ...(compose5 && { "Compose 5": [compose5] }) };

describe.each(Object.entries(programs))("%s", (_name, [program, ...prefix]) => {
  test("has the hash that is predicted for each service after its tag is edited", async () => {
    const { path: folder, remove } = await makeScratch();
    onTestFinished(remove);
    for (const [name, content] of Object.entries(files)) {
      await mkdir(dirname(join(folder, name)), { recursive: true });
      await writeFile(join(folder, name), content);
    }
    const paths = ["compose.yaml", "override.yaml"].map((name) => join(folder, name));
    const configOf = (from: string[], ...args: string[]) =>
      run(program, [...prefix, "-p", "shop", ...from.flatMap((path) => ["-f", path]), "config", ...args], {
        DOCKER_CONFIG: folder,
      });
    const config = (...args: string[]) => configOf(paths, ...args);
    const hashesOf = async (from: string[]) =>
      Object.fromEntries((await configOf(from, "--hash", "*")).split("\n").map((line) => line.split(" ")));
    /** Compose 2 reads env_file for the hash that "up" stores, but not for "config --hash". */
    async function hashes() {
      await writeFile(join(folder, "resolved.yaml"), await config());
      const { variables, extended } = await hashesOf([join(folder, "resolved.yaml")]);
      return { ...(await hashesOf(paths)), variables, extended };
    }
    const [old, resolved] = [
      await hashes(),
      JSON.parse((await config("--format", "json")).replaceAll("$$", "$")).services,
    ];

    const source = { folder, files: paths, read: (path: string) => readFile(path, "utf8").catch(() => undefined) };
    const { edits, before, after } = await planEdits(source, () =>
      Object.keys(services).map((service) => ({ service, image: "acme/app:1.0.1" })),
    );
    for (const edit of edits) await writeFile(edit.path, edit.after);

    const predicted = Object.keys(services).map((name) => {
      const { environment = {}, volumes = [] } = resolved[name];
      const running = {
        hash: old[name],
        environment: new Map<string, string>(Object.entries(environment)),
        binds: new Map<string, string>(volumes.map(({ target, source }) => [target, source])),
      };
      expect(before.services.get(name).environment, name).toEqual(
        expect.objectContaining(name === "variables" ? { QUOTED: environment.QUOTED, SINGLE: "$x", PLAIN: "a b" } : {}),
      );
      return [name, hashAfterEdit(before.services.get(name), after.services.get(name), running)];
    });
    expect(Object.fromEntries(predicted)).toEqual(await hashes());
  });
});
