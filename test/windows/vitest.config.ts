import { defineConfig } from "vitest/config";

// Apart from the other tiers, so that `npm test` needs neither Wine nor the registry.
export default defineConfig({
  test: {
    include: ["test/windows/*.wine.ts"],
    globalSetup: "test/windows/install.ts",
    maxWorkers: 2,
    testTimeout: 300_000,
    hookTimeout: 300_000,
    expect: { poll: { timeout: 120_000, interval: 100 } },
  },
});
