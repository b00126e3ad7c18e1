import type { Engine } from "../../engine/engine.js";
import type { Step } from "../../engine/model/step.js";

export interface Health {
  /** False where a person should have a look. Failed items are for `status`, and do not count here. */
  readonly ok: boolean;
  /** `stalled`: a processor makes no progress. `stuck`: the engine makes none, and only a restart can help. */
  readonly state: "idle" | "working" | "paused" | "stalled" | "stuck";
  readonly message: string;
}

export function inWords(milliseconds: number): string {
  const seconds = Math.round(milliseconds / 1000);
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

/** Since when a step is behind, if it is. It is rounded, so that it stays the same from one look to the next. */
export function behindSinceOf(engine: Engine, step: Step): number | undefined {
  const lag = engine.lagOf(step);
  return lag === undefined ? undefined : 100 * Math.floor((engine.project.clock.now() - lag) / 100);
}

/** Judges an engine by its progress. Ask it about once a second. */
export class ProgressMonitor {
  readonly #engine: Engine;
  /** By step: a mark of how far it is, and since when. */
  readonly #marks = new Map<unknown, { readonly mark: string; readonly since: number }>();

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  judge(): Health {
    const { project, progress: running, busySince, sources } = this.#engine;
    const now = performance.now();
    const patience = project.plan.sections.Service.stall * 1000;
    let stalled: Health | undefined;
    for (const step of project.steps) {
      const progress = running?.step === step ? running : undefined;
      const mark = `${step.due.batchesFinished} ${progress?.done} ${progress?.message}`;
      const known = this.#marks.get(step);
      if (known?.mark !== mark || step.due.running === 0) this.#marks.set(step, { mark, since: now });
      else if (now - known.since > patience && step.dependencies?.task.timeout === undefined) {
        const message = `${step.name} has made no progress for more than ${inWords(patience)}.`;
        stalled ??= { ok: false, state: "stalled", message };
      }
    }
    // A processor that declares nothing runs inside the loop, and may take as long as it likes.
    if (busySince !== undefined && now - busySince > patience && !running)
      return { ok: false, state: "stuck", message: `The engine has been stuck for more than ${inWords(patience)}.` };
    if (stalled) return stalled;

    const due = project.steps.reduce((sum, { due }) => sum + due.waiting + due.running, 0);
    if (due > 0) return { ok: true, state: "working", message: `Working: ${due.toLocaleString("en")} to do.` };
    if ([...sources.values()].some(({ source }) => source.state === undefined))
      return { ok: true, state: "working", message: "Scanning." };
    return { ok: true, state: "idle", message: "Watching for changes." };
  }
}
