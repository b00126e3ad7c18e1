import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/build.ts",
    // Most tests wait for other processes part of the time.
    maxWorkers: availableParallelism() + 1,
    // Node parses this file anew at each of the suite's many starts, and no test needs it.
    env: { NODE_EXTRA_CA_CERTS: "" },
    // Generous, because tests wait for conditions and must pass on a busy machine.
    testTimeout: 300_000,
    hookTimeout: 300_000,
    expect: { poll: { timeout: 60_000, interval: 25 } },
  },
});
