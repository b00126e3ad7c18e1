import type { Report } from "../engine/report.js";
import { loadProjectPlan } from "../service/plans.js";
import { watch } from "../service/watch.js";
import { openScreen } from "./open-screen.js";
import type { EngineCommandOptions } from "./options.js";
import { countsInWords } from "./output.js";
import { stopSignal } from "./signals.js";

export async function watchCommand(file: string, options: EngineCommandOptions): Promise<number> {
  const plan = await loadProjectPlan({ file, filterFiles: options.filter ?? [] });
  const screen = await openScreen(options.global, plan);
  const { log } = screen;
  const onPass = ({ processors }: Report): void => {
    const done = Object.entries(processors).flatMap(([name, counts]) =>
      countsInWords(counts) ? `${name}: ${countsInWords(counts)}` : [],
    );
    if (done.length > 0) log.info(`${done.join("; ")}.`);
  };
  await watch(plan, { log, jobs: options.jobs, signal: stopSignal(log), onStart: screen.follow, onPass }).finally(
    screen.close,
  );
  return 0;
}
