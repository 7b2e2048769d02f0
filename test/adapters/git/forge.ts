/** Real Git repositories on loopback, served by git http-backend over HTTPS, and the GitRepositories that follow them. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:https";
import type { AddressInfo } from "node:net";
import { dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { stringify } from "yaml";
import { apiVersion, GitRepository, Secret } from "../../../src/api/index.js";
import { labEnv, run, until } from "../../lab/processes.js";
import { issueCertificate } from "../../lab/registry.js";
import type { TestServer } from "../../server/index.js";

export const token = "forge-token-5f3a";

/** By path. An object is written as YAML, and null deletes. */
export type Files = Record<string, object | string | Buffer | null>;
export type Forge = Awaited<ReturnType<typeof startForge>>;

export async function startForge(folder: string) {
  const root = join(folder, "forge");
  await mkdir(root);
  const { caPem: ca, files } = await issueCertificate(root);
  const [cert, key] = await Promise.all([readFile(files.certificate), readFile(files.key)]);
  const env = { HOME: root, GIT_CONFIG_NOSYSTEM: "1" };

  const https = createServer({ cert, key }, async (request, response) => {
    const { pathname, search } = new URL(request.url ?? "", "https://localhost");
    forge.requests.push(pathname);
    await forge.onRequest?.();
    if (forge.down) return void response.writeHead(503).end();
    if (pathname.startsWith("/moved/")) return void response.writeHead(301, { location: request.url?.slice(6) }).end();
    if (request.headers.authorization !== `Basic ${btoa(`git:${token}`)}`)
      return void response.writeHead(401, { "www-authenticate": 'Basic realm="forge"' }).end();
    const cgi = {
      GIT_PROJECT_ROOT: root,
      GIT_HTTP_EXPORT_ALL: "1",
      PATH_INFO: pathname,
      QUERY_STRING: search.slice(1),
      REQUEST_METHOD: request.method,
      CONTENT_TYPE: request.headers["content-type"],
      HTTP_CONTENT_ENCODING: request.headers["content-encoding"],
      GIT_PROTOCOL: String(request.headers["git-protocol"] ?? ""),
    };
    const backend = spawn("git", ["http-backend"], { env: { ...labEnv, ...env, ...cgi } });
    request.pipe(backend.stdin.on("error", () => undefined));
    const reply = await buffer(backend.stdout);
    forge.bytesSent += reply.length;
    const split = reply.indexOf("\r\n\r\n");
    const lines = String(reply.subarray(0, split)).split("\r\n");
    const { Status = "200", ...headers } = Object.fromEntries(lines.map((line) => line.split(": ")));
    response.writeHead(Number.parseInt(Status, 10), headers).end(reply.subarray(split + 4));
  });
  await once(https.listen(0, "127.0.0.1"), "listening");

  const forge = {
    ca,
    origin: `https://127.0.0.1:${(https.address() as AddressInfo).port}`,
    requests: [] as string[],
    bytesSent: 0,
    down: false,
    /** Holds up each reply until it resolves. */
    onRequest: undefined as (() => Promise<unknown>) | undefined,
    async repository(name: string) {
      const path = join(root, name);
      await mkdir(path);
      const author = ["-c", "user.name=Test", "-c", "user.email=test@example.com"];
      const git = (...args: string[]) => run("git", ["-C", path, ...author, ...args], env);
      await git("init", "--quiet", "--initial-branch=main");
      return {
        path,
        url: `${forge.origin}/${name}`,
        git,
        /** Commits all that is in the folder, and returns the commit. */
        async commit(files: Files, message = "Change") {
          for (const [file, content] of Object.entries(files)) {
            const target = join(path, file);
            await mkdir(dirname(target), { recursive: true });
            await rm(target, { recursive: true, force: true });
            if (content === null) continue;
            await writeFile(
              target,
              typeof content === "string" || Buffer.isBuffer(content) ? content : stringify(content),
            );
          }
          await git("add", "--all");
          await git("commit", "--quiet", "--allow-empty", "-m", message);
          return git("rev-parse", "HEAD");
        },
      };
    },
    stop() {
      https.close();
      https.closeAllConnections();
    },
  };
  return forge;
}

type Api = Pick<TestServer, "client">;

/** The status, with its condition spread into it, once it answers the present spec and every request to sync. */
export function untilSynced({ client }: Api, name: string) {
  return until(`GitRepository ${name}`, async () => {
    const { metadata, status } = await client.get(GitRepository, name);
    const current = status.observedGeneration === metadata.generation && status.syncsHandled === status.syncsRequested;
    return current && { ...status, ...status.conditions[0] };
  });
}

export async function sync(server: Api, name: string) {
  await server.client.request("POST", `/apis/${apiVersion}/gitrepositories/${name}/sync`);
  return untilSynced(server, name);
}

export function addToken({ client }: Api) {
  return client.create(Secret, { metadata: { name: "forge" }, stringData: { token: `${token}\n` } });
}

/** A repository with one commit, and a GitRepository of the same name that has tried to apply it. */
export async function follow(server: Api, forge: Forge, name: string, files: Files, spec: object = {}) {
  const repository = await forge.repository(name);
  const first = await repository.commit(files, "First");
  const access = { url: repository.url, ca: forge.ca, secretRef: { name: "forge" } };
  await server.client.create(GitRepository, { metadata: { name }, spec: { ...access, interval: "1h", ...spec } });
  return {
    ...repository,
    first,
    status: await untilSynced(server, name),
    async push(files: Files) {
      await repository.commit(files);
      return sync(server, name);
    },
    async change(spec: object) {
      await server.client.patch(GitRepository, name, { spec });
      return untilSynced(server, name);
    },
  };
}
