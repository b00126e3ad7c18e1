import { Dashboard } from "../dashboard/dashboard.js";
import type { Report } from "../engine/model/report.js";
import { isFolder, ownSteeringFile, steeringFileFor } from "../init/project-folder.js";
import { Configuration } from "../service/config/configuration.js";
import { Supervisor } from "../service/supervisor.js";
import { watch } from "../service/watch.js";
import { needsGuard, runGuarded } from "./guard-process.js";
import { openScreen } from "./open-screen.js";
import type { EngineCommandOptions } from "./options.js";
import { countsInWords } from "./output.js";
import type { Screen } from "./screen.js";
import { Shutdown } from "./signals.js";

interface WatchOptions extends EngineCommandOptions {
  readonly ui?: number | true;
}

export async function watchCommand(given: string, options: WatchOptions): Promise<number> {
  const isForFolder = isFolder(given);
  const own = isForFolder ? ownSteeringFile(given) : given;
  const earlier = own === undefined ? steeringFileFor(given) : undefined;
  const file = own ?? earlier ?? (await (await import("./init-from.js")).startProject(given));
  // Until there is something to reload, it would end the process.
  process.on("SIGHUP", () => {});
  const configuration = await Configuration.load({ file, filterFiles: options.filter ?? [] });
  if (needsGuard(configuration)) return runGuarded(0);
  if (earlier) process.stdout.write(`Continuing the project of this folder: ${earlier}\n`);
  let screen: Screen | undefined;
  const shutdown = new Shutdown(0, () => screen?.log);
  const { signal } = shutdown;
  try {
    screen = await openScreen(options.global, configuration.plan);
    const { log, follow } = screen;
    const onPass = ({ processors }: Report, wasRoutine: boolean): void => {
      const done = Object.entries(processors).flatMap(([name, counts]) =>
        countsInWords(counts) ? `${name}: ${countsInWords(counts)}` : [],
      );
      if (done.length > 0) log[wasRoutine ? "debug" : "info"](`${done.join("; ")}.`);
    };
    const supervisor = new Supervisor(configuration, { log, jobs: options.jobs, signal, onPass });
    supervisor.onChange(() => (supervisor.engine ? follow(supervisor.engine) : screen?.close()));
    const dashboard = new Dashboard(supervisor, options.ui ?? (isForFolder || undefined), log);
    await dashboard.start();
    // Only if the engine's connection is the last to close does SQLite tidy its log away.
    signal.addEventListener("abort", () => void dashboard.close(), { once: true });
    await watch(supervisor, log, signal).finally(() => dashboard.close());
    return 0;
  } finally {
    screen?.close();
    shutdown.finish();
  }
}
