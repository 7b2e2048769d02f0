import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { type AddressInfo, connect, createServer } from "node:net";
import { homedir, userInfo } from "node:os";
import { join, relative } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { withGit } from "../../../src/adapters/git/index.js";
import { Outbound, type OutboundOptions } from "../../../src/adapters/http/index.js";
import { GitRepository, Secret, systemClock, UpdatePolicy } from "../../../src/api/index.js";
import { policy } from "../../apiserver/kubectl/kubectl.js";
import { labEnv, run } from "../../lab/processes.js";
import { startServer, type TestServer } from "../../server/index.js";
import { addToken, type Forge, follow, startForge, token, untilSynced } from "./forge.js";

let server: TestServer;
let forge: Forge;
beforeAll(async () => {
  server = await startServer();
  forge = await startForge(server.folder);
  await addToken(server);
});
afterAll(() => {
  forge.stop();
  return server.stop();
});

const leftOnDisk = () => readdir(join(server.dataDir, "git-fetches"));

/** Serves each connection with a program, as inetd does. */
async function serve(program: string, args: string[]) {
  const listener = createServer({ pauseOnConnect: true }, (socket) => {
    spawn(program, args, { env: labEnv, stdio: [socket, socket, "ignore"] });
    socket.destroy();
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void listener.close());
  return (listener.address() as AddressInfo).port;
}

test("HTTPS: each failure names its remedy, and the token shows nowhere", async () => {
  const { url, status, change } = await follow(
    server,
    forge,
    "https",
    { "p.yaml": policy("https", {}) },
    { ca: undefined },
  );
  expect(status).toMatchObject({ reason: "UntrustedServer", message: expect.stringContaining("spec.ca") });
  expect((await change({ ca: forge.ca, secretRef: null })).reason).toBe("Unauthorized");
  expect((await change({ secretRef: { name: "later" } })).message).toContain('There is no Secret "later"');

  const reason = async () => (await untilSynced(server, "https")).reason;
  await server.client.create(Secret, { metadata: { name: "later" }, stringData: { token: "wrong" } });
  await expect.poll(reason).toBe("Unauthorized");
  await server.client.patch(Secret, "later", { stringData: { token } });
  await expect.poll(reason).toBe("Applied");

  for (const suffix of ["missing", "certificates"])
    expect((await change({ url: `${url}-${suffix}` })).reason).toBe("NotFound");
  forge.requests.length = 0;
  expect((await change({ url: `${forge.origin}/moved/https` })).message).toContain("redirects");
  expect(forge.requests).toEqual(["/moved/https/info/refs"]);

  const readable = JSON.stringify([server.logs, await server.client.list(GitRepository)]);
  for (const form of [token, btoa(`git:${token}`)]) expect(readable).not.toContain(form);
  expect(await leftOnDisk()).toEqual([]);
});

test("a branch or path with a shell's characters in it is only a name", async () => {
  const repository = await follow(server, forge, "odd", { "$(true);/p.yaml": policy("odd", {}), "x.yaml": "broken" });
  await repository.git("branch", "$(true);`x`");
  expect((await repository.change({ branch: "$(true);`x`", path: "$(true);" })).reason).toBe("Applied");
  expect((await repository.change({ path: "*" })).reason).toBe("Empty");
});

test("git:// on loopback", async () => {
  const { path, change } = await follow(server, forge, "daemon", { "p.yaml": policy("daemon", {}) }, { suspend: true });
  const port = await serve("git", ["daemon", "--inetd", "--export-all", "--log-destination=none", join(path, ".git")]);
  expect((await change({ url: `git://127.0.0.1:${port}${path}`, suspend: false })).reason).toBe("Applied");
});

test("SSH: needs the right key, and a server that known_hosts names", async () => {
  const folder = join(server.folder, "ssh");
  await mkdir(folder);
  const [host, deploy, stranger] = await Promise.all(
    ["host", "deploy", "stranger"].map(async (name) => {
      const path = join(folder, name);
      await run("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-f", path]);
      return { path, secret: await readFile(path, "utf8"), public: await readFile(`${path}.pub`, "utf8") };
    }),
  );
  const config = [
    `HostKey ${host.path}`,
    `AuthorizedKeysFile ${deploy.path}.pub`,
    "StrictModes no",
    "UsePAM no",
    "PasswordAuthentication no",
  ];
  await writeFile(join(folder, "sshd_config"), config.join("\n"));
  // sshd insists on this folder, so it gets a /run of its own.
  const script = 'mount -t tmpfs none /run && mkdir -m 755 /run/sshd && exec /usr/sbin/sshd -i -e -f "$0"';
  const port = await serve("unshare", ["--mount", "sh", "-c", script, join(folder, "sshd_config")]);

  const knownAs = (key: { public: string }) => `[localhost]:${port} ${key.public}`;
  await server.client.create(Secret, { metadata: { name: "ssh" }, stringData: { identity: deploy.secret } });
  const repository = await follow(server, forge, "ssh", { "p.yaml": policy("ssh", {}) }, { suspend: true });
  const url = `ssh://${userInfo().username}@localhost:${port}${repository.path}`;
  const status = await repository.change({ url, secretRef: { name: "ssh" }, suspend: false });
  expect(status.message).toContain('no key "known_hosts"');

  const attempts = [
    [{ known_hosts: knownAs(stranger) }, "UntrustedServer"],
    [{ known_hosts: knownAs(host), identity: deploy.public }, "Misconfigured"],
    [{ identity: stranger.secret }, "Unauthorized"],
    [{ identity: deploy.secret.trim().replaceAll("\n", "\r\n") }, "Applied"],
  ] as const;
  for (const [stringData, reason] of attempts) {
    await server.client.patch(Secret, "ssh", { stringData });
    await expect.poll(async () => (await untilSynced(server, "ssh")).reason).toBe(reason);
  }
  expect((await server.client.get(UpdatePolicy, "ssh")).spec.mode).toBe("manual");
  expect(await leftOnDisk()).toEqual([]);

  // The short form always means port 22, so a dialler takes it to this sshd.
  await server.client.patch(Secret, "ssh", { stringData: { known_hosts: `localhost ${host.public}` } });
  const short = `${userInfo().username}@localhost:${relative(homedir(), repository.path)}`;
  const { listing, dialled } = await listThrough({ url: short, secretRef: { name: "ssh" } }, port, {});
  expect([listing, dialled]).toEqual([expect.stringContaining(repository.first), ["127.0.0.1:22"]]);
});

/** Runs git ls-remote behind a guard whose every connection, whatever its address, goes to one port on loopback. */
async function listThrough(spec: object, port: number, options: Partial<OutboundOptions>) {
  const dialled: string[] = [];
  const outbound = new Outbound({
    clock: systemClock,
    resolve: async () => ["127.0.0.1"],
    async dial(addresses, asked) {
      dialled.push(`${addresses}:${asked}`);
      return connect(port, "127.0.0.1");
    },
    ...options,
  });
  const listing = await withGit(spec as GitRepository["spec"], server.folder, { ...server.services, outbound }, (git) =>
    git.run(["ls-remote", git.remote]),
  ).then(String, (error) => error.reason);
  return { listing, dialled };
}

test("git connects only where the outbound guard does", async () => {
  const first = await (await forge.repository("guarded")).commit({});
  const port = Number(new URL(forge.origin).port);
  const spec = { url: `https://localhost:${port}/guarded`, ca: forge.ca, secretRef: { name: "forge" } };
  const allowed = await listThrough(spec, port, { resolve: async () => ["fe80::1", "127.0.0.2"] });
  expect([allowed.listing, new Set(allowed.dialled)]).toEqual([
    expect.stringContaining(first),
    new Set([`127.0.0.2:${port}`]),
  ]);

  forge.requests.length = 0;
  await server.client.create(Secret, { metadata: { name: "unused" }, stringData: { identity: "x", known_hosts: "x" } });
  const overSsh = { url: `ssh://localhost:${port}/guarded`, secretRef: { name: "unused" } };
  for (const each of [spec, overSsh, { url: `git://localhost:${port}/guarded` }]) {
    for (const options of [{ resolve: async () => ["fe80::1"] }, { strict: true }])
      expect(await listThrough(each, port, options)).toEqual({ listing: "Blocked", dialled: [] });
  }
  expect(forge.requests).toEqual([]);
});

test("a server that never answers times out, and does not hold up a shutdown", async () => {
  const port = await serve("sh", ["-c", "cat >/dev/null"]);
  const spec = { url: `https://127.0.0.1:${port}/silent` } as GitRepository["spec"];
  let timeUp = () => undefined;
  const clock = {
    now: Date.now,
    after(_delay, callback) {
      timeUp = callback;
      return () => undefined;
    },
  };
  const stopping = new AbortController();
  const hang = (interrupt: () => void) =>
    withGit(spec, server.folder, { ...server.services, clock, signal: stopping.signal }, (git) => {
      const running = git.run(["ls-remote", git.remote]);
      interrupt();
      return running;
    });
  await expect(hang(() => timeUp())).rejects.toThrow("took over 2m");
  await expect(hang(() => stopping.abort(new Error("stopping")))).rejects.toThrow("stopping");
});
