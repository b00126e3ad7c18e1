import { z } from "zod";
import { param } from "../../processor/parameters.js";
import { Processor } from "../../processor/processor.js";
import { range } from "./range.js";

const parameters = { last_value: param(z.int().min(0).default(100), "The whole numbers below this one are added.") };

/** A for loop. */
export class AccumulatorProcessor extends Processor.with({
  description: "Example: adds whole numbers one by one.",
  version: 1,
  parameters,
}) {
  declare item: number;
  accumulatedValue = 0;

  override start(): void {
    this.accumulatedValue = 0;
  }

  override getItems(): Iterable<number> {
    return range(0, this.params.last_value);
  }

  override process(): void {
    this.accumulatedValue += this.item;
  }

  override finish(): void {
    this.log.info(`${this.name}: the sum is ${this.accumulatedValue}.`);
  }
}

/** A single step. */
export class GaussAdder extends Processor.with({
  description: "Example: adds whole numbers by Gauss's formula.",
  version: 1,
  parameters,
}) {
  sumValue = 0;

  override process(): void {
    const count = this.params.last_value;
    this.sumValue = (count * Math.max(0, count - 1)) / 2;
    this.log.info(`${this.name}: the sum is ${this.sumValue}.`);
  }
}
