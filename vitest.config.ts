import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    // These only end a test that hangs. Tests wait on conditions and assert nothing about speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 60_000, interval: 50 } },
    maxWorkers: 3,
    // The report has a line for each file, and names a test only if it fails.
    slowTestThreshold: Number.MAX_SAFE_INTEGER,
    silent: "passed-only",
  },
});
