import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import { defineConfig, type TestProjectInlineConfiguration } from "vitest/config";

/** Not in node_modules, which work trees may share: a run that empties the cache would fail the others. */
const experimental = { fsModuleCache: true, fsModuleCachePath: resolve(".vitest-cache") };

const tier = (name: string, own: TestProjectInlineConfiguration["test"]): TestProjectInlineConfiguration => ({
  test: {
    name,
    // Loading the source takes longer than most files' tests, so a worker does it once, from a cache on disk.
    isolate: false,
    experimental,
    // What a test has replaced would otherwise reach the worker's next file.
    restoreMocks: true,
    unstubEnvs: true,
    setupFiles: "test/support/forget-models.ts",
    // Node parses this file anew at each of the suite's many starts, and no test needs it.
    env: { NODE_EXTRA_CA_CERTS: "" },
    // Generous, because tests wait for conditions and must pass on a busy machine.
    testTimeout: 300_000,
    hookTimeout: 300_000,
    expect: { poll: { timeout: 60_000, interval: 50 } },
    ...own,
  },
});

// A file's name gives its tier. CONTRIBUTING.md says what belongs in each.
export default defineConfig({
  test: {
    projects: [
      tier("unit", { include: ["test/**/*.test.ts"], exclude: ["**/*.engine.test.ts", "**/*.e2e.test.ts"] }),
      tier("engine", { include: ["test/**/*.engine.test.ts"], exclude: ["test/simulation/**"] }),
      // Part of the engine tier, under a name of its own for `test:quick`.
      tier("simulation", { include: ["test/simulation/**/*.engine.test.ts"] }),
      tier("e2e", { include: ["test/**/*.e2e.test.ts"], globalSetup: "test/support/build.ts" }),
    ],
    experimental,
    // Most tests wait for the disk or for other processes part of the time. Set in a tier, it would beat --maxWorkers.
    maxWorkers: availableParallelism() + 1,
  },
});
