import { styleText } from "node:util";
import { createLogUpdate } from "log-update";
import type { Engine } from "../engine/engine.js";
import type { Step } from "../engine/model/step.js";
import { aligned, printable } from "./output.js";
import { loggerFrom, type Screen } from "./screen.js";

const barWidth = 24;
const colours = { debug: "dim", info: "reset", warn: "yellow", error: "red" } as const;

function bar(done: number, total: number): string {
  const filled = Math.round((barWidth * done) / Math.max(1, total));
  return `${"█".repeat(filled)}${"░".repeat(barWidth - filled)} ${done.toLocaleString("en")}/${total.toLocaleString("en")}`;
}

export function terminalScreen(least: number, withBars: boolean): Screen {
  const update = createLogUpdate(process.stderr, { showCursor: true });
  const paint = (style: Parameters<typeof styleText>[0], text: string): string =>
    process.stderr.hasColors() ? styleText(style, text) : text;
  /** How many items each step had finished when it last had none due. */
  const starts = new Map<Step, number>();
  let timer: NodeJS.Timeout | undefined;

  const lineOf = (engine: Engine, step: Step): string | undefined => {
    const { progress } = engine;
    if (progress?.step === step)
      return `${progress.total === undefined ? progress.done : bar(progress.done, progress.total)} ${progress.message}`;
    const left = step.due.waiting + step.due.running;
    if (left === 0) starts.set(step, step.due.itemsFinished);
    const done = step.due.itemsFinished - (starts.get(step) ?? 0);
    if (step.due.running > 0) return bar(done, done + left);
    const settling = engine.sources.get(step)?.source.state?.settling;
    return settling ? `waiting for ${settling} ${settling === 1 ? "file" : "files"} to settle` : undefined;
  };
  const draw = (engine: Engine): void => {
    const rows = engine.project.steps
      .map((step) => [step.name, lineOf(engine, step)] as const)
      .filter((row): row is [string, string] => row[1] !== undefined);
    if (rows.length > 0) update(printable(aligned(rows).join("\n")));
    else update.clear();
  };

  return {
    log: loggerFrom(least, (level, message) => {
      update.clear();
      process.stderr.write(
        `${paint("dim", new Date().toTimeString().slice(0, 8))} ${paint(colours[level], printable(message))}\n`,
      );
    }),
    follow(engine): void {
      clearInterval(timer);
      if (withBars) timer = setInterval(() => draw(engine), 100).unref();
    },
    close(): void {
      clearInterval(timer);
      update.clear();
    },
  };
}
