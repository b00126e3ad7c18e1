import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import type { Plan, PlanRequest } from "../../steering/plan.js";
import { messageOf, UserError } from "../../util/errors.js";
import type { Logger } from "../../util/logger.js";
import { DatabaseOutage } from "../errors.js";
import { Runner } from "../runner/runner.js";
import type { ToRunner } from "./protocol.js";
import type { FromThread, ThreadSetup } from "./thread-transport.js";
import { memoryOf, packResults } from "./wire.js";

/** Makes this worker thread run the jobs that a `threadTransport` sends it. */
export function serveThread(load: (request: PlanRequest) => Promise<Plan>): void {
  const port = parentPort as MessagePort;
  const { request, database, stagingFolder, position } = workerData as ThreadSetup;
  const send = (message: FromThread, memory: ArrayBuffer[] = []): void => port.postMessage(message, memory);
  const onChild = (pid: number): (() => void) => {
    send({ kind: "child", pid, running: true });
    return () => send({ kind: "child", pid, running: false });
  };
  const onJob = (index: number): void => void Atomics.store(position, 0, index);
  const logAt =
    (level: keyof Logger) =>
    (message: string): void =>
      send({ kind: "log", level, message: String(message) });
  const log = { debug: logAt("debug"), info: logAt("info"), warn: logAt("warn"), error: logAt("error") };
  const ready = load(request).then((plan) => new Runner({ plan, database, stagingFolder, log, onJob, onChild }));
  // A plan that fails to load is reported with the first job.
  ready.catch(() => {});

  port.on("message", async (message: ToRunner) => {
    try {
      const runner = await ready;
      if (message.kind === "run") {
        const startedAt = performance.now();
        const results = await runner.run(message.task, message.jobs);
        const someTimedOut = results.some((result) => result.kind === "failed" && result.cause === "timeout");
        send(
          {
            kind: "results",
            packed: packResults(results, message.task.chained?.length),
            someTimedOut,
            milliseconds: performance.now() - startedAt,
          },
          memoryOf(results),
        );
      } else if (message.kind === "abort") runner.abort();
      else send({ kind: "closed", errors: await runner.close() });
    } catch (error) {
      if (error instanceof DatabaseOutage)
        send({ kind: "error", cause: error.isDiskFull ? "disk-full" : "outage", message: error.message });
      else if (error instanceof UserError) send({ kind: "error", cause: "plan", message: error.message });
      else send({ kind: "error", cause: "bug", message: (error as Error | undefined)?.stack ?? messageOf(error) });
    }
  });
}
