import { copyFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { offsetAt } from "../../src/api/index.js";
import { resolveTimeZone } from "../../src/server/config/time-zone.js";
import { makeScratch, run } from "../lab/processes.js";

const now = Date.UTC(2026, 0);
const root = join(import.meta.dirname, "../..");
const hoursAhead = (zone) => [now, Date.UTC(2026, 6)].map((instant) => offsetAt(instant, zone) / 3_600_000);

test.each([
  ["Asia/Tokyo", [9, 9]],
  ['"Asia/Tokyo"', [9, 9]],
  [" 'asia/tokyo'\r", [9, 9]],
  [":Asia/Tokyo", [9, 9]],
  ["/usr/share/zoneinfo/Asia/Kathmandu", [5.75, 5.75]],
  ["CET-1CEST,M3.5.0,M10.5.0/3", [1, 2]],
  ["UTC0", [0, 0]],
])("TZ=%j", (TZ, offsets) => {
  expect(hoursAhead(resolveTimeZone({ TZ }, now))).toEqual(offsets);
});

test.each(["Asia/Tokio", "Berlin", "/no/such/file"])("TZ=%s keeps the server from starting", async (TZ) => {
  const scratch = await makeScratch();
  onTestFinished(scratch.remove);
  const env = { TZ, SENTINEL_DATA_DIR: scratch.path, SENTINEL_WEB_PORT: "invalid" };
  await expect(run(process.execPath, [join(root, "dist/bin/sentinel.js"), "server"], env)).rejects.toThrow(
    "no time zone",
  );
});

test("a zone file that is mounted on /etc/localtime counts, though it has no name", async () => {
  const scratch = await makeScratch();
  onTestFinished(scratch.remove);
  const file = join(scratch.path, "localtime");
  await copyFile("/usr/share/zoneinfo/America/New_York", file);
  const script = `import("${root}/dist/server/config/time-zone.js").then((m) => console.log(m.resolveTimeZone({}, ${now})))`;
  const mounted = 'mount --bind "$0" /etc/localtime && exec env -u TZ "$@"';
  const zone = await run("unshare", ["--mount", "sh", "-c", mounted, file, process.execPath, "-e", script]);
  expect(hoursAhead(zone)).toEqual([-5, -4]);
});
