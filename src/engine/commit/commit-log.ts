import type { Logger } from "../../util/logger.js";
import type { Generation } from "../model/due-queue.js";
import { backlog } from "../model/due-queue.js";
import { causeOf, mostAlike } from "../model/report.js";
import type { Step } from "../model/step.js";
import type { HistoryEvent } from "../store/history.js";

/** Logs items' events. One mistake in the steering file may fail every item of a backlog, which a few lines tell. */
export class CommitLog {
  readonly #log: Logger;
  #lastCause: { readonly cause: string; readonly times: number } | undefined;

  constructor(log: Logger) {
    this.#log = log;
  }

  reset(): void {
    this.#lastCause = undefined;
  }

  write(step: Step, { kind, item, message }: HistoryEvent, generation: Generation): void {
    const log = this.#log;
    const isViolation = kind === "violated";
    const isProblem = kind === "failed" || kind === "skipped" || isViolation;
    const cause =
      isProblem && generation === backlog ? causeOf(step.name, item ?? "", isViolation ? kind : message) : undefined;
    if (cause) this.#lastCause = { cause, times: cause === this.#lastCause?.cause ? this.#lastCause.times + 1 : 1 };
    const times = cause ? (this.#lastCause?.times as number) : 1;
    const level =
      kind === "failed" ? "error" : isViolation ? "warn" : isProblem || generation !== backlog ? "info" : "debug";
    const more = isViolation ? "more violations" : `more items ${kind} for the same reason`;
    if (times === mostAlike + 1) log[level](`${step.name}: ${more}. \`mafw status\` lists them.`);
    const lostFile = step.kind === "file" && kind === "removed";
    const line = `${step.name} ${kind}${item ? ` ${item}` : ""}: ${message}`;
    log[times > mostAlike ? "debug" : lostFile ? "warn" : level](line);
  }
}
