import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";

/** A temporary folder that lasts for one test. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "pki-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}
