import type { Logger } from "../../util/logger.js";
import { type Member, whyRefused } from "./protocol.js";

/** Workers drop out for a moment when they reload, which is worth no warning. */
const quietMs = 2000;

interface Availability {
  readonly slots: number;
  /** Since when its batches have had no worker to go to. */
  readonly strandedSince?: number;
  readonly obstacle?: string | undefined;
}

/** Which of a coordinator's steps have workers, and why the others have none. */
export class WorkerAvailability {
  readonly #self: Member;
  readonly #patienceMs: number;
  readonly #log: Logger;
  #byStep = new Map<string, Availability>();
  #told = new Set<string>();

  constructor(self: Member, patienceSeconds: number, log: Logger) {
    this.#self = self;
    this.#patienceMs = patienceSeconds * 1000;
    this.#log = log;
  }

  slots(step: string): number {
    return this.#byStep.get(step)?.slots ?? 0;
  }

  obstacle(step: string): string | undefined {
    return this.#byStep.get(step)?.obstacle;
  }

  forget(): void {
    this.#byStep = new Map();
  }

  /** `busy` are the steps with batches out. Returns whether any slots or obstacle have changed. */
  update(workers: readonly Member[], busy: ReadonlySet<string>): boolean {
    const now = performance.now();
    const warnings = new Set<string>();
    let changed = false;
    for (const offer of this.#self.offers) {
      const { step } = offer;
      const before = this.#byStep.get(step);
      const refusals: string[] = [];
      let slots = 0;
      for (const worker of workers) {
        const why = whyRefused(worker, this.#self, offer);
        if (why) refusals.push(`The worker ${worker.name} refuses ${step}. ${why}`);
        else slots += worker.slots;
      }
      for (const refusal of refusals) warnings.add(refusal);

      let availability: Availability = { slots };
      if (slots === 0 && (busy.has(step) || before?.obstacle)) {
        const strandedSince = before?.strandedSince ?? now;
        const why = refusals[0] ?? "No worker is running. Start one with `mafw worker`.";
        availability = { slots, strandedSince, obstacle: now - strandedSince >= this.#patienceMs ? why : undefined };
        if (now - strandedSince >= quietMs && !availability.obstacle)
          warnings.add(`${step} waits for a worker. ${why}`);
      }
      changed ||= availability.slots !== before?.slots || availability.obstacle !== before.obstacle;
      this.#byStep.set(step, availability);
    }
    for (const warning of warnings) if (!this.#told.has(warning)) this.#log.warn(warning);
    this.#told = warnings;
    return changed;
  }
}
