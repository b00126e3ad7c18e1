import { setImmediate } from "node:timers/promises";
import { UserError } from "../util/errors.js";
import type { ExitStatus, LoopingStatus } from "./statuses.js";
import type { Surroundings } from "./surroundings.js";
import { secondsSince, type Timing } from "./timing.js";

export type LoopType = "single" | "for" | "while";
export type Items = Iterable<unknown> | AsyncIterable<unknown>;

/** What a loop needs of its processor. */
interface Looping {
  readonly name: string;
  readonly timing: Timing;
  item: unknown;
  itemIndex: number;
  itemCount: number | undefined;
  loopingStatus: LoopingStatus;
  exitStatus: ExitStatus;
  getItems?(): Items | Promise<Items>;
  whileCondition?(): boolean | Promise<boolean>;
  process(): unknown;
  acceptItem(): unknown;
  skipItem(): unknown;
  formatProgressMessage(): string;
}

/** Awaiting settled promises never lets timers or signal handlers run, so a loop pauses this often. */
const pauseEveryMs = 50;

/** The loop that was asked for, or else the one that the processor has a method for. */
export function loopTypeOf(processor: Looping, asked: LoopType | undefined): LoopType {
  const { name, getItems, whileCondition } = processor;
  if (asked === "for" && !getItems) throw new UserError(`${name} has a for loop but no getItems().`);
  if (asked === "while" && !whileCondition) throw new UserError(`${name} has a while loop but no whileCondition().`);
  if (!asked && getItems && whileCondition) {
    throw new UserError(`${name} has both getItems() and whileCondition(). Set \`loop\` to "for" or "while".`);
  }
  return asked ?? (getItems ? "for" : whileCondition ? "while" : "single");
}

/** Calls `process` and the hook that follows it for each item, until they run out or one ends the loop. */
export async function runLoop(processor: Looping, type: LoopType, { signal, onProgress }: Surroundings): Promise<void> {
  const report = (done: number): void =>
    onProgress?.({ done, total: processor.itemCount, message: processor.formatProgressMessage() });
  let pausedAt = performance.now();
  let reportedTenth: number | undefined;

  for await (const _ of turns[type](processor)) {
    const pause = performance.now() - pausedAt >= pauseEveryMs;
    const tenth = processor.itemCount ? Math.floor((10 * processor.itemIndex) / processor.itemCount) : 0;
    if (pause || tenth !== reportedTenth) report(processor.itemIndex);
    reportedTenth = tenth;
    if (pause) {
      await setImmediate();
      pausedAt = performance.now();
    }
    const status = signal?.aborted ? "abort" : await runItem(processor);
    if (status === "abort") processor.exitStatus = "aborted";
    if (status === "abort" || status === "quit") return;
  }
  if (reportedTenth !== undefined) report(processor.itemCount ?? processor.timing.items);
}

async function runItem(processor: Looping): Promise<LoopingStatus> {
  const startedAt = performance.now();
  processor.loopingStatus = "continue" as LoopingStatus;
  await processor.process();
  if (processor.loopingStatus === "continue") await processor.acceptItem();
  else if (processor.loopingStatus === "skip") await processor.skipItem();
  processor.timing.addItem(secondsSince(startedAt));
  return processor.loopingStatus;
}

/** Each yields once per item, with the processor set up for it. */
const turns: Record<LoopType, (processor: Looping) => AsyncGenerator<void>> = {
  async *single(processor) {
    processor.itemCount = 1;
    yield;
  },
  async *for(processor) {
    const items = await processor.getItems?.();
    if (typeof items !== "object" || items === null || !(Symbol.iterator in items || Symbol.asyncIterator in items)) {
      throw new UserError(`getItems() of ${processor.name} must return a list or another iterable.`);
    }
    const { length, size } = items as { length?: number; size?: number };
    processor.itemCount = length ?? size ?? processor.itemCount;
    let index = 0;
    for await (const item of items) {
      processor.item = item;
      processor.itemIndex = index++;
      yield;
    }
  },
  async *while(processor) {
    for (; await processor.whileCondition?.(); processor.itemIndex++) yield;
  },
};
