import { mkdir, mkdtemp, readdir, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pino } from "pino";
import { afterAll, describe, expect, test } from "vitest";
import { reconnectDelay } from "../../src/agent/connection/index.js";
import { ChangeJournal } from "../../src/agent/connection/offline-journal.js";
import { openPolicyCache } from "../../src/agent/connection/policy-cache.js";
import { second } from "../../src/api/index.js";
import { ContainerInfo } from "../../src/proto/index.js";

const logger = pino({ level: "silent" });
const root = await mkdtemp(join(tmpdir(), "sentinel-agent-"));
const container = (name: string, fields = {}) => ContainerInfo.create({ name, ...fields });

afterAll(() => rm(root, { recursive: true }));

describe("reconnecting", () => {
  test("waits from 1 s to 30 s, spread", () => {
    expect([1, 2, 3, 4, 5, 99].map((failures) => reconnectDelay(failures, 0) / second)).toEqual([1, 2, 4, 8, 15, 15]);
    expect([1, 2, 5, 9999].map((failures) => reconnectDelay(failures, 1) / second)).toEqual([2, 4, 30, 30]);
  });
});

describe("on disk", () => {
  test("a mode comes from the label, the server's override, its default, or else is manual", async () => {
    const folder = join(root, "cache");
    expect((await openPolicyCache(folder, logger)).modeOf(container("db"))).toBe("manual");
    await (await openPolicyCache(folder, logger)).store({
      policy: { policies: { db: "pinned" }, defaultPolicy: "auto" },
    });
    const { modeOf } = await openPolicyCache(folder, logger);
    const labelled = container("db", { labels: { "sentinel.policy": "Manual" } });
    expect([labelled, container("db"), container("constructor")].map(modeOf)).toEqual(["manual", "pinned", "auto"]);
  });

  test("the offline journal keeps the latest 1000 changes until they are acknowledged", async () => {
    const folder = join(root, "journal");
    await mkdir(folder);
    await writeFile(join(folder, "offline_journal.json"), "{damaged");
    const rest = { action: "created", container: "web", outcome: "", policy: "auto" };
    const images = { oldImage: "", newImage: "", oldDigest: "", newDigest: "" };
    const written = await ChangeJournal.open(folder, logger);
    for (let id = 1; id <= 1005; id++) written.add([{ id: String(id), time: id, ...rest, ...images }]);
    await written.idle();
    const journal = await ChangeJournal.open(folder, logger);
    expect(journal.replay()).toMatchObject({ requestId: "1005", dropped: 5, entries: { length: 1000 } });
    await journal.clearThrough("unknown");
    await journal.clearThrough("1004");
    expect(journal.replay()).toMatchObject({ dropped: 0, entries: [{ id: "1005" }] });
    await journal.clearThrough("1005");
    expect(await readdir(folder)).toEqual([]);
  });
});
