/** A stand-in for the Node.js image, from this machine's own programs, with npm's cache in place of a network. */
import { existsSync } from "node:fs";
import { cp, mkdir, readdir, readFile, realpath, rm, symlink, writeFile } from "node:fs/promises";
import { dirname, join, relative } from "node:path";
import { buildBusyboxLayer } from "../../lab/images.js";
import type { LabEngine } from "../../lab/index.js";
import { run } from "../../lab/processes.js";
import { npm, root } from "./checkout.js";

const which = (program: string) => run("sh", ["-c", 'command -v "$0"', program]);

function contentPath(integrity: string) {
  const [algorithm, digest] = integrity.split("-");
  const hex = Buffer.from(digest, "base64").toString("hex");
  return join("content-v2", algorithm, hex.slice(0, 2), hex.slice(2, 4), hex.slice(4));
}

/** Only what package-lock.json needs here, since a developer's whole cache can be huge. */
async function copyCache(to: string) {
  const cache = join(await npm(root, "config", "get", "cache"), "_cacache");
  const { packages } = JSON.parse(await readFile(join(root, "package-lock.json"), "utf8"));
  const needed = Object.entries(packages)
    .filter(([path]) => path && existsSync(join(root, path)))
    .map(([path, entry]) => ({ name: path.replace(/.*node_modules\//, ""), ...entry }));
  const absent = needed.filter(({ integrity }) => integrity && !existsSync(join(cache, contentPath(integrity))));
  if (absent.length > 0) await npm(root, "cache", "add", ...absent.map(({ name, version }) => `${name}@${version}`));

  const endings = needed.flatMap(({ name, version }) => [
    `/${name}`,
    `/${name}/-/${name.split("/").at(-1)}-${version}.tgz`,
  ]);
  for (const file of await readdir(join(cache, "index-v5"), { recursive: true, withFileTypes: true })) {
    const bucket = join(file.parentPath, file.name);
    const lines = file.isFile()
      ? (await readFile(bucket, "utf8")).split("\n").filter((line) => line.endsWith("}"))
      : [];
    const entries = lines.map((line) => JSON.parse(line.split("\t")[1]));
    if (!endings.some((ending) => entries[0]?.key.replace(/%2f/i, "/").endsWith(ending))) continue;
    const contents = entries.flatMap(({ integrity }) => (integrity ? contentPath(integrity) : []));
    for (const path of new Set([relative(cache, bucket), ...contents]))
      if (existsSync(join(cache, path))) await cp(join(cache, path), join(to, path));
  }
}

export async function importBaseImage(engine: LabEngine, folder: string, name: string) {
  const top = join(folder, "top");
  await mkdir(join(top, "usr/local/bin"), { recursive: true });
  await buildBusyboxLayer(folder);
  await run("tar", ["-xpf", join(folder, "layer.tar"), "-C", top]);
  const copy = (from: string, to = from) => cp(from, join(top, to), { recursive: true, dereference: true });

  const libraries = new Set<string>();
  for (const program of [
    "node",
    "redis-server",
    "redis-cli",
    "git",
    "ssh",
    "tini",
    "env",
    "cp",
    "tar",
    "xargs",
    "sync",
  ]) {
    const path = await which(program);
    await copy(path, `/usr/bin/${program}`);
    for (const library of (await run("ldd", [path])).match(/\/\S+/g) ?? []) libraries.add(library);
  }
  // Native modules name these parts of the C library, which node itself may not.
  const beside = dirname([...libraries].find((path) => path.includes("/libc.so")));
  for (const part of ["libpthread.so.0", "libdl.so.2", "librt.so.1", "libutil.so.1"]) libraries.add(join(beside, part));
  for (const library of libraries) await copy(library);
  await copy(join(await realpath(await which("npm")), "../.."), "/usr/lib/npm");
  await symlink("../lib/npm/bin/npm-cli.js", join(top, "usr/bin/npm"));
  await writeFile(join(top, "etc/passwd"), "root:x:0:0::/root:/bin/sh\nnode:x:1000:1000::/home/node:/bin/sh\n");
  await copyCache(join(top, "root/.npm/_cacache"));

  const archive = join(folder, "base.tar");
  await run("tar", ["-cf", archive, "-C", top, "."]);
  const registry = await npm(root, "config", "get", "registry");
  const env = `ENV PATH=/usr/local/bin:/usr/bin:/bin npm_config_offline=true npm_config_registry=${registry}`;
  await engine.cli("import", "--change", env, archive, name);
  await rm(folder, { recursive: true });
}
