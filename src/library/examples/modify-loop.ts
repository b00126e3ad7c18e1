import { z } from "zod";
import { param } from "../../processor/parameters.js";
import { Processor } from "../../processor/processor.js";
import { range } from "./range.js";

/** A for loop that steers itself through `loopingStatus`. */
export class ModifyLoopProcessor extends Processor.with({
  description: "Example: skips some items of a loop and aborts at another.",
  version: 1,
  parameters: {
    total_item: param(z.int().min(0).default(100), "The number of items."),
    items_to_skip: param(z.array(z.int()).default([12, 16, 25]), "The items that are skipped."),
    item_to_abort: param(z.int().default(65), "The item that aborts the run."),
  },
}) {
  declare item: number;
  skippedItems: number[] = [];

  override start(): void {
    this.skippedItems = [];
  }

  override getItems(): Iterable<number> {
    return range(0, this.params.total_item);
  }

  override process(): void {
    if (this.params.items_to_skip.includes(this.item)) this.loopingStatus = "skip";
    else if (this.item === this.params.item_to_abort) this.loopingStatus = "abort";
  }

  override skipItem(): void {
    this.skippedItems.push(this.item);
  }

  override finish(): void {
    this.log.info(`${this.name} skipped [${this.skippedItems.join(", ")}]; its last item was ${this.item ?? "none"}.`);
  }
}
