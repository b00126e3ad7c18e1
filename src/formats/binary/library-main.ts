// The process in which libraries read files. On a damaged file, each of them may loop for ever, use up all memory or
// abort, and none of that can be caught where it happens.

import { Worker } from "node:worker_threads";
import { stopSignals } from "../../util/platform/processes.js";
import type { Limits } from "./library-process.js";
import { LibraryServer, type Request } from "./library-server.js";

/** The processor time in microseconds and the memory in MiB at which this process ends; 0 between requests. */
const allowed = new BigInt64Array(new SharedArrayBuffer(16));

// A thread of its own keeps watch, so that a stuck process ends even if mafw itself has been killed. Processor time,
// unlike the clock, does not count a slow disk or a busy machine against the file.
const watch = `const allowed = require("node:worker_threads").workerData;
setInterval(() => {
  const { user, system } = process.cpuUsage();
  const [time, memory] = [Atomics.load(allowed, 0), Atomics.load(allowed, 1)];
  if (time > 0 && (user + system > time || process.memoryUsage.rss() / 2 ** 20 > memory)) process.kill(process.pid, "SIGKILL");
}, 50);`;
new Worker(watch, { eval: true, workerData: allowed }).unref();

// Ctrl-C reaches the whole group of processes, and must not pass for a fault of the file. This one ends with mafw.
for (const signal of new Set([...stopSignals, "SIGHUP"])) process.on(signal, () => {});
// A library that reads columns side by side leaves the failures after the first unheeded.
process.on("unhandledRejection", () => {});

const server = new LibraryServer();
process.on("message", async ({ request, limits }: { request: Request; limits: Limits }) => {
  const { user, system } = process.cpuUsage();
  Atomics.store(allowed, 1, BigInt(limits.mebibytes));
  Atomics.store(allowed, 0, BigInt(user + system + limits.seconds * 1e6));
  const reply = await server.answer(request);
  Atomics.store(allowed, 0, 0n);
  process.send?.(reply, () => {});
});
