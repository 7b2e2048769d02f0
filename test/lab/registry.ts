import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFile, writeFile } from "node:fs/promises";
import http from "node:http";
import https from "node:https";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { assembleImage, type Blob, buildBusyboxLayer, type ImageOptions, type Layer } from "./images.js";
import { type Daemon, makeScratch, run, startDaemon } from "./processes.js";

export interface RegistryOptions {
  /** Demands a login: with this password, or with a random one for `true`. */
  password?: string | boolean;
  /** Serves TLS with a certificate from a private CA. */
  tls?: boolean;
}

export interface Published {
  /** host/repository:tag */
  image: string;
  /** Of the index, if there is one. */
  digest: string;
  /** Of each platform's own manifest, in the order of `platforms`. */
  platformDigests: string[];
}

export interface Registry {
  /** 127.0.0.1:PORT */
  host: string;
  url: string;
  /** These three are empty unless the options asked for them. */
  username: string;
  password: string;
  caPem: string;
  publish(repository: string, tag: string, options?: ImageOptions): Promise<Published>;
  /** The access log so far, in Combined Log Format, without the lab's own uploads. */
  requests(): string[];
  /** Runs `during` with the registry down, then brings it back at the same address. */
  outage<T>(during: () => Promise<T>): Promise<T>;
  stop(): Promise<void>;
}

const userAgent = "sentinel-lab";

export async function issueCertificate(folder: string, address = "127.0.0.1") {
  const [ca, caKey, certificate, key] = ["ca.pem", "ca.key", "tls.pem", "tls.key"].map((name) => join(folder, name));
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 30".split(" ");
  await run("openssl", [...request, "-subj", "/CN=Lab CA", "-keyout", caKey, "-out", ca]);
  await run("openssl", [
    ...[...request, "-subj", "/CN=registry", "-keyout", key, "-out", certificate, "-CA", ca, "-CAkey", caKey],
    ...[
      "-addext",
      `subjectAltName=IP:${address},DNS:localhost,DNS:*.example.test`,
      "-addext",
      "basicConstraints=CA:FALSE",
    ],
  ]);
  return { caPem: await readFile(ca, "utf8"), files: { certificate, key } };
}

async function writeHtpasswd(folder: string, username: string, password: string) {
  const path = join(folder, "htpasswd");
  // The registry takes only bcrypt, which the C library has and Node.js has not.
  const salt = `$2b$04$${randomBytes(11).toString("hex")}`;
  const hash = await run("perl", ["-e", "print crypt($ENV{WORD}, $ENV{SALT})"], { WORD: password, SALT: salt });
  await writeFile(path, `${username}:${hash}\n`);
  return { htpasswd: { realm: "lab", path } };
}

/** Starts a real docker-registry on a free loopback port. It needs neither root nor an engine. */
export async function startRegistry(options: RegistryOptions = {}): Promise<Registry> {
  const scratch = await makeScratch();
  const daemons: Daemon[] = [];
  const stop = async () => {
    await daemons.at(-1)?.stop();
    await scratch.remove();
  };

  try {
    const password = options.password === true ? randomBytes(12).toString("hex") : options.password || "";
    const username = password && "lab";
    const tls = options.tls ? await issueCertificate(scratch.path) : undefined;
    const auth = password ? await writeHtpasswd(scratch.path, username, password) : undefined;
    const serve = async (addr: string) => {
      const file = join(scratch.path, "config.yml");
      const storage = { filesystem: { rootdirectory: join(scratch.path, "store") }, delete: { enabled: true } };
      await writeFile(file, JSON.stringify({ version: "0.1", storage, auth, http: { addr, tls: tls?.files } }));
      const daemon = startDaemon("docker-registry", ["serve", file]);
      daemons.push(daemon);
      return (await daemon.waitForOutput(/listening on (127\.0\.0\.1:\d+)/))[1];
    };
    const host = await serve("127.0.0.1:0");
    const url = `${tls ? "https" : "http"}://${host}`;

    const call = async (method: string, path: string, body?: Buffer, type = "application/octet-stream") => {
      const request = (tls ? https : http).request(new URL(path, url), {
        method,
        agent: false,
        ca: tls?.caPem,
        auth: password ? `${username}:${password}` : undefined,
        headers: { "content-type": type, "user-agent": userAgent },
      });
      const [response] = await once(request.end(body), "response");
      const reply = await text(response);
      if (response.statusCode >= 300) throw new Error(`${method} ${path}: ${response.statusCode} ${reply}`);
      return response.headers;
    };

    const uploads = new Map<string, Promise<unknown>>();
    const upload = (repository: string, { digest, bytes }: Blob) => {
      const key = `${repository}@${digest}`;
      const pending =
        uploads.get(key) ??
        call("POST", `/v2/${repository}/blobs/uploads/`).then(({ location }) =>
          call("PUT", `${location}&digest=${digest}`, bytes),
        );
      uploads.set(key, pending);
      return pending;
    };

    let layer: Promise<Layer> | undefined;
    return {
      host,
      url,
      username,
      password,
      caPem: tls?.caPem ?? "",
      async publish(repository, tag, imageOptions = {}) {
        layer ??= buildBusyboxLayer(scratch.path);
        const { blobs, manifests } = assembleImage(await layer, tag, imageOptions);
        await Promise.all(blobs.map((blob) => upload(repository, blob)));
        for (const manifest of manifests) {
          const reference = manifest === manifests.at(-1) ? tag : manifest.digest;
          await call("PUT", `/v2/${repository}/manifests/${reference}`, manifest.bytes, manifest.mediaType);
        }
        const digests = manifests.map((manifest) => manifest.digest);
        return {
          image: `${host}/${repository}:${tag}`,
          digest: digests[digests.length - 1],
          platformDigests: imageOptions.platforms ? digests.slice(0, -1) : digests,
        };
      },
      requests: () =>
        daemons
          .flatMap((daemon) => daemon.output().split("\n"))
          .filter((line) => line.startsWith("127.0.0.1 - ") && !line.includes(`"${userAgent}"`)),
      async outage(during) {
        await daemons.at(-1)?.stop();
        try {
          return await during();
        } finally {
          await serve(host);
        }
      },
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
