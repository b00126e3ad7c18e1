import { Configuration } from "../service/config/configuration.js";
import { Worker } from "../service/remote/worker.js";
import { openScreen } from "./open-screen.js";
import type { EngineCommandOptions } from "./options.js";
import type { Screen } from "./screen.js";
import { Shutdown } from "./signals.js";

interface WorkerCommandOptions extends EngineCommandOptions {
  readonly exitWhenIdle?: number;
}

export async function workerCommand(
  file: string,
  { global, jobs, exitWhenIdle }: WorkerCommandOptions,
): Promise<number> {
  let screen: Screen | undefined;
  let worker: Worker | undefined;
  const shutdown = new Shutdown(0, () => screen?.log);
  process.on("SIGHUP", () => void worker?.reload());
  try {
    const configuration = await Configuration.load({ file });
    screen = await openScreen({ ...global, ui: "console" });
    worker = new Worker(configuration, { jobs, exitWhenIdle, log: screen.log, signal: shutdown.signal });
    await worker.run();
    return 0;
  } finally {
    screen?.close();
    shutdown.finish();
  }
}
