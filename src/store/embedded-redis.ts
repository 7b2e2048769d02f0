import { type ChildProcess, spawn } from "node:child_process";
import { mkdir, mkdtemp, rm, symlink } from "node:fs/promises";
import { connect, createServer, type Server, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Logger } from "pino";
import { backoff, type Clock, codeOf, minute, second, sleep, UserError } from "../api/index.js";
import { RedisConnection } from "./redis.js";

export interface EmbeddedRedis {
  address: { path: string };
  /** Resolves once Redis has exited. */
  stop(): Promise<void>;
}

interface Options {
  folder: string;
  /** If one is running in the folder, uses that and leaves it running. */
  share?: boolean;
  clock: Clock;
  logger: Logger;
}

interface Running {
  child: ChildProcess;
  /** Resolves with the end of its output. */
  exited: Promise<string>;
}

const socketName = "redis.sock";
const ownerName = "owner.sock";
const maxSocketPathBytes = 100;

/** Undefined if nothing listens there. */
function dial(path: string): Promise<Socket | undefined> {
  return new Promise((resolve, reject) => {
    const socket = connect(path, () => resolve(socket));
    socket.on("error", (error) =>
      ["ENOENT", "ECONNREFUSED"].includes(String(codeOf(error))) ? resolve(undefined) : reject(error),
    );
  });
}

/** A listening socket is a lock that dies with its process, however that ends. */
async function claimFolder(path: string, folder: string): Promise<Server> {
  const owner = await dial(path);
  if (owner) {
    owner.destroy();
    throw new UserError(
      `Another Sentinel server is using ${folder}. Stop it, or give this one its own SENTINEL_DATA_DIR.`,
    );
  }
  await rm(path, { force: true });
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy());
    server.on("error", reject).listen(path, () => resolve(server));
  });
}

/** Asks through the socket, since a process id from an earlier run may be somebody else's by now. */
async function stopLeftover(path: string, { clock, logger }: Options): Promise<void> {
  const socket = await dial(path);
  if (!socket) return;
  logger.warn("stopping a Redis that an earlier server left behind");
  const closed = new AbortController();
  socket
    .on("close", () => closed.abort())
    .resume()
    .write("SHUTDOWN\r\n");
  await sleep(clock, minute, closed.signal);
  if (closed.signal.aborted) return;
  socket.destroy();
  throw new UserError(
    `A redis-server left from an earlier run holds ${path} and does not stop. End it, and start again.`,
  );
}

function launch(folder: string): Running {
  const settings = {
    port: "0",
    unixsocket: socketName,
    unixsocketperm: "600",
    save: "",
    appendonly: "yes",
    appendfsync: "always",
  };
  const flags = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, value]);
  // In a process group of its own, so that Ctrl-C reaches the server first and its last writes still land.
  const child = spawn("redis-server", flags, { cwd: folder, detached: true, stdio: ["ignore", "pipe", "pipe"] });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (chunk: Buffer) => {
      output = (output + chunk.toString()).slice(-600);
    });
  }
  const exited = new Promise<string>((resolve) => {
    child.on("error", (error) =>
      resolve(codeOf(error) === "ENOENT" ? "redis-server is not on the PATH" : error.message),
    );
    child.on("close", () => resolve(output.trim()));
  });
  return { child, exited };
}

async function isResponding(path: string): Promise<boolean> {
  const connection = new RedisConnection({ path });
  try {
    await connection.connect();
    // Unlike PING, this is refused by every version while the data is still loading.
    await connection.send("DBSIZE");
    return true;
  } catch {
    return false;
  } finally {
    connection.close();
  }
}

async function awaitReady({ exited }: Running, path: string, clock: Clock): Promise<void> {
  while (!(await isResponding(path))) {
    const output = await Promise.race([exited, sleep(clock, 25)]);
    if (output === undefined) continue;
    throw new UserError(
      `The built-in Redis did not start: ${output}. Install Redis 6.2 or later, or set SENTINEL_REDIS_URL.`,
    );
  }
}

/** Runs a private redis-server on a Unix socket in the folder, and starts it again whenever it dies. */
export async function startEmbeddedRedis(options: Options): Promise<EmbeddedRedis> {
  const { folder, clock, logger } = options;
  await mkdir(folder, { recursive: true, mode: 0o700 });
  // A socket's path has a small limit, so a deep folder is reached through a link.
  const deep = Buffer.byteLength(join(folder, ownerName)) > maxSocketPathBytes;
  const linkFolder = deep ? await mkdtemp(join(tmpdir(), "sentinel-")) : undefined;
  const near = linkFolder ? join(linkFolder, "redis") : folder;
  if (linkFolder) await symlink(folder, near);
  const path = join(near, socketName);

  const stopping = new AbortController();
  let lock: Server | undefined;
  let running: Running | undefined;
  let supervision: Promise<void> | undefined;

  async function supervise(): Promise<void> {
    for (let failures = 1; !stopping.signal.aborted; failures++) {
      const started = clock.now();
      const output = await running?.exited;
      if (clock.now() - started > minute) failures = 1;
      if (!stopping.signal.aborted) logger.error({ output }, "the built-in Redis exited; starting it again");
      await sleep(clock, backoff(failures, 100, 10 * second), stopping.signal);
      if (!stopping.signal.aborted) running = launch(folder);
    }
  }

  async function stop(): Promise<void> {
    stopping.abort();
    running?.child.kill("SIGTERM");
    await supervision;
    lock?.close();
    if (linkFolder) await rm(linkFolder, { recursive: true, force: true });
  }

  try {
    if (options.share && (await isResponding(path))) return { address: { path }, stop };
    lock = await claimFolder(join(near, ownerName), folder);
    await stopLeftover(path, options);
    running = launch(folder);
    await awaitReady(running, path, clock);
  } catch (error) {
    await stop();
    throw error;
  }
  supervision = supervise();
  return { address: { path }, stop };
}
