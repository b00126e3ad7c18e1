import { DatabaseOutage, PlanChanged } from "../../executors/errors.js";
import type { Executor } from "../../executors/job.js";
import { ThreadPool } from "../../executors/pool/pool.js";
import type { ToProcess } from "../../executors/pool/process-transport.js";
import type { FromThread } from "../../executors/pool/protocol.js";
import { packOutcomes } from "../../executors/pool/wire.js";
import { useSnapshot } from "../../util/config-snapshot.js";
import { messageOf } from "../../util/errors.js";
import { killGroup } from "../../util/kill-group.js";
import type { Logger } from "../../util/logger.js";

// A ProcessPool's child. Items run in a thread here too, so that this one is free to time them and to hear its parent go.
const send = (message: FromThread): void => void process.send?.(message, undefined, undefined, () => {});
const logAt =
  (level: keyof Logger) =>
  (message: string): void =>
    send({ kind: "log", level, message });
const log = { debug: logAt("debug"), info: logAt("info"), warn: logAt("warn"), error: logAt("error") };
let pool: Executor;

process.on("message", async (message: ToProcess) => {
  try {
    if (message.kind === "setup") {
      const { pins, ...setup } = message.setup;
      useSnapshot(pins);
      pool = new ThreadPool(new URL("./item-thread.js", import.meta.url), setup, log);
    } else if (message.kind === "close") send({ kind: "closed", errors: await pool.close() });
    else send({ kind: "outcomes", outcomes: packOutcomes(await pool.run(message.task, message.jobs)) });
  } catch (error) {
    const cause = error instanceof DatabaseOutage ? "database" : error instanceof PlanChanged ? "plan" : "bug";
    send({ kind: "trouble", cause, message: messageOf(error) });
  }
});

// An ordinary exit would wait for a thread that is inside a native call.
const die = (): void => killGroup(process.pid);
process.on("disconnect", die);
if (!process.connected) die();
// Signals to all of a unit's processes are for the parent, which decides what becomes of the work.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(signal, () => {});
