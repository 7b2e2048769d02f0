/** What a snapshot keeps of a folder, on real file systems. */
import { mkdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from "vitest";
import { DataOptions, toDuration } from "../../src/proto/index.js";
import { skippingClock } from "../clock.js";
import { run } from "../lab/processes.js";
import { longGracePeriod, type Rig, reasons, startRig } from "./rig.js";

let rig: Rig;
let made = 0;

beforeAll(async () => {
  rig = await startRig();
});
afterEach(() => rig.clear());
afterAll(() => rig?.stop());

const shell = (folder: string, script: string) => run("sh", ["-ec", `cd "$0"; ${script}`, folder]);
const snapshot = (more = {}) => ({ data: DataOptions.create(more) });

/** Every entry's type, owner, mode, time, link count, target, content and extended attributes. */
const describeTree = (folder: string) =>
  shell(
    folder,
    String.raw`find . ! -type s ! -type p -printf '%p %y %U:%G %m %T@ %n %l\n' | sort
    find . -type f -exec md5sum {} + | sort
    find . ! -type s ! -type p -print0 | sort -z | xargs -0 getfattr -h -d -m - -e hex`,
  );

/** A container with the folder at /data, and a release that runs a script on it and then crashes, unless it is sound. */
async function setUp(folder: string, script?: string, flags = "") {
  const name = `app${made++}x`;
  await rig.run(name, await rig.publish(name, "1"), `-v ${folder}:/data ${flags}`);
  return {
    name,
    release: await rig.publish(name, "2", script ? { cmd: ["sh", "-c", `cd /data; ${script}; exit 1`] } : {}),
  };
}

const pipeIn = (folder: string) => shell(folder, 'mkfifo pipe; echo "$PWD/pipe"');

async function mountSmallDisk(agentFolder: string, size: string) {
  const path = join(agentFolder, "snapshots");
  await mkdir(path, { recursive: true });
  await run("mount", ["-t", "tmpfs", "-o", `size=${size}`, "lab", path]);
  onTestFinished(async () => void (await run("umount", ["--lazy", path])));
}

async function newFolder() {
  const folder = rig.newFolder();
  await mkdir(folder);
  return folder;
}

test("a failed release's changes are undone exactly, and what is excluded is left alone", async () => {
  const folder = await newFolder();
  await shell(
    folder,
    String.raw`mkdir -p deep/er empty media; echo one > deep/er/file; echo two > owned; echo same > sized; echo film > media/film
    echo odd > "$(printf 'new\nline \377')"; echo dash > ./-rf; ln deep/er/file linked; ln -s ../nowhere deep/dangling; ln -s /etc outside
    chown 1234:5678 owned empty; chown -h 7:7 outside; chmod 4750 owned; chmod 1777 empty; truncate -s 64M sparse; mkfifo pipe
    setfattr -n user.note -v kept owned deep; setfattr -n security.capability -v 0x0100000200040000000000000000000000000000 sized`,
  );
  const damage = `cp -p sized was; echo SAME > sized; touch -r was sized; rm -r deep linked empty outside new*; echo file > empty
    mkdir -p outside added/more; chown 0:0 owned; chmod 600 . ./-rf; echo later > media/film`;
  const { name, release } = await setUp(folder, damage);
  const withoutMedia = async () => (await describeTree(folder)).replace(/^.*\.\/media.*\n/gm, "");
  const before = await withoutMedia();
  const agent = await rig.open();
  const result = await agent.update(name, release, { ...longGracePeriod, ...snapshot({ exclude: ["/data/media"] }) });
  expect([result.outcome, await rig.page(name)], result.error).toEqual(["rollback", "1"]);
  expect(before).toMatch(/user\.note.*security\.capability/s);
  expect(await withoutMedia()).toBe(before);
  expect(await shell(folder, "cat media/film; ls pipe; du -k sparse")).toBe("later\npipe\n0\tsparse");
  const [{ path }] = await agent.engine.listSnapshots("");
  expect(await shell(path, "find . -name more -o -name film -o -name pipe | sed 's,.*/,,'")).toBe("more");
});

test("a folder that the release swapped for another comes back, though no file's time changed", async () => {
  const folder = await newFolder();
  await shell(folder, "mkdir now next; echo 1 > now/version; echo 2 > next/version; touch -d 2020-01-01 */version");
  const { name, release } = await setUp(folder, "mv now old; mv next now");
  // Files that changed in the two seconds before a copy count as changed anyway.
  const { ctimeMs } = await stat(join(folder, "next/version"));
  await expect.poll(() => Date.now() - ctimeMs).toBeGreaterThan(2100);
  await (await rig.open()).update(name, release, { ...longGracePeriod, ...snapshot() });
  expect(await shell(folder, "grep -r . | sort")).toBe("next/version:2\nnow/version:1");
});

test("an excluded mount is left alone, also where another mount holds it", async () => {
  const folder = await newFolder();
  await shell(folder, "mkdir media");
  const { name, release } = await setUp(folder, "touch added /media/upload", `-v ${folder}/media:/media`);
  await (await rig.open()).update(name, release, { ...longGracePeriod, ...snapshot({ exclude: ["/media"] }) });
  expect(await shell(folder, "find . -type f")).toBe("./media/upload");
});

test("a mount that the release has turned into a link is not restored through it", async () => {
  const [folder, other] = [await newFolder(), await newFolder()];
  await shell(folder, `mkdir conf; touch conf/ours ${other}/theirs`);
  const { name, release } = await setUp(folder, `mv conf moved; ln -s ${other} conf`, `-v ${folder}/conf:/conf`);
  const result = await (await rig.open()).update(name, release, {
    ...longGracePeriod,
    ...snapshot({ exclude: ["/data"] }),
  });
  expect(result.warnings.map(({ message }) => message).join()).toContain(
    `${folder}/conf no longer leads to the folder that was copied`,
  );
  expect(await shell(other, "ls")).toBe("theirs");
});

test("with OnFailure, a rollback restores the data once the old release has failed on it", async () => {
  const folder = await newFolder();
  const serve = "trap 'exit 0' TERM; echo old > /www/index.html; httpd -p 80 -h /www; sleep 3600 & wait";
  const old = await rig.publish("picky", "1", { cmd: ["sh", "-c", `[ ! -e /data/converted ] || exit 1; ${serve}`] });
  await rig.run("picky", old, `-v ${folder}:/data`);
  const agent = await rig.open();
  await agent.update("picky", await rig.publish("picky", "2"), snapshot());
  await shell(folder, "touch converted");
  const options = { restorePrevious: true, gracePeriod: toDuration(3000), ...snapshot({ restore: "OnFailure" }) };
  const result = await agent.update("picky", old, options);
  expect(reasons(result.warnings), result.error).toEqual(
    expect.arrayContaining(["FailedOnPresentData", "DataRestored"]),
  );
  expect([await rig.page("picky"), await shell(folder, "ls")]).toEqual(["old", ""]);
  expect(await shell(agent.folder, "find snapshots -name converted | wc -l")).toBe("1");
});

test("a rollback goes on with the present data if that cannot be set aside", async () => {
  const [folder, own] = [await newFolder(), await newFolder()];
  const { name, release } = await setUp(folder);
  const agent = await rig.open(undefined, own);
  await mountSmallDisk(own, "80m");
  await agent.update(name, release, snapshot());
  await shell(folder, "head -c 81M /dev/urandom > large");
  const { previousImage: image, previousDigest } = await agent.fresh(name);
  const earlier = { image, digest: previousDigest.replace(/.*@/, "") };
  const result = await agent.update(name, earlier, { restorePrevious: true, ...snapshot({ restore: "Always" }) });
  expect([reasons(result.warnings), await rig.page(name), await shell(folder, "ls")]).toEqual([
    expect.arrayContaining(["SnapshotNotRestored"]),
    "1",
    "large",
  ]);
});

test("the Docker socket and system folders are never copied", async () => {
  const [one, two] = [await rig.publish("system", "1"), await rig.publish("system", "2")];
  await rig.run(
    "system",
    one,
    `-v ${rig.host.socket}:/docker.sock -v ${await pipeIn(await newFolder())}:/pipe -v /etc:/host/etc -v /proc:/host/proc -v /dev:/host/dev`,
  );
  const agent = await rig.open();
  const result = await agent.update("system", two, snapshot());
  expect(result.outcome, result.error).toBe("success");
  expect(await shell(agent.folder, "find . -path '*snapshots*' ! -type d ! -name '*.json' ! -name '*.source'")).toBe(
    "",
  );
});

test("a snapshot expires, and the next update's takes its place", async () => {
  const [folder, clock] = [await newFolder(), skippingClock()];
  const { name, release } = await setUp(folder);
  const agent = await rig.open(undefined, undefined, clock);
  const options = snapshot({ retention: toDuration(3_600_000) });
  await agent.update(name, release, options);
  await agent.update(name, await rig.publish(name, "3"), options);
  expect(await agent.engine.listSnapshots("")).toMatchObject([{ type: "BeforeUpdate", image: release.image }]);
  clock.skip(2 * 3_600_000);
  await expect.poll(() => shell(agent.folder, "ls snapshots")).toBe("");
  const result = await agent.update(name, release, { restorePrevious: true, ...snapshot({ restore: "Required" }) });
  expect([result.reason, await rig.page(name)]).toEqual(["NoSnapshot", "3"]);
});

test("too little room is refused before anything stops", async () => {
  const [folder, own] = [await newFolder(), await newFolder()];
  await shell(folder, "head -c 1M /dev/urandom > file");
  const { name, release } = await setUp(folder);
  const { StartedAt } = (await rig.inspect(name)).State;
  const agent = await rig.open(undefined, own);
  await mountSmallDisk(own, "8m");
  const result = await agent.update(name, release, snapshot());
  expect(result).toMatchObject({
    reason: "NoRoomForSnapshot",
    error: expect.stringContaining("has 8.0 MiB free. Make room there"),
  });
  expect((await rig.inspect(name)).State.StartedAt).toBe(StartedAt);
});
