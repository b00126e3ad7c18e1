import { once } from "node:events";
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { Worker } from "node:worker_threads";
import { expect, test } from "vitest";
import { projectRoot } from "../support/lab.js";

// Those two would triple the start of a reader, which the first request of a page waits for.
test("a reader's thread starts without the plan and the engine", async () => {
  const worker = new Worker(
    `const { parentPort, workerData } = require("node:worker_threads");
     require(workerData.entry);
     parentPort.postMessage(Object.keys(require.cache));`,
    {
      eval: true,
      workerData: { entry: join(projectRoot, "dist/dashboard/reader/thread.cjs"), folder: projectRoot, volumes: [] },
    },
  );
  const [loaded] = await once(worker, "message");
  worker.postMessage({ kind: "end" });
  await once(worker, "exit");
  const chunks = loaded.map((path) => basename(path).split("-")[0]);
  expect(chunks).toContain("database");
  expect(chunks.filter((name) => name === "plan" || name === "engine")).toEqual([]);
  // An import that leads to the steering file's checks would move them into the reader's own chunk.
  expect(loaded.filter((path) => path.endsWith(".cjs") && readFileSync(path, "utf8").includes("$ZodType"))).toEqual([]);
});
