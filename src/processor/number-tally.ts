import type { SqlValue } from "../db/table.js";
import { UserError } from "../util/errors.js";
import { fits64Bits, isExactDouble, survivesAsDouble } from "../util/integers.js";
import type { ColumnShape } from "./declaration.js";

/** Finds the type that holds all the numbers of one column without rounding an integer. */
export class NumberTally {
  #hasReals = false;
  #hasBigints = false;
  #hasSmallNumbers = false;
  #isLong = false;
  /** An integer whose digits a real column would change. */
  #fragile: bigint | undefined;

  add(value: SqlValue | undefined): void {
    if (typeof value === "number") {
      if (Number.isSafeInteger(value)) this.#hasSmallNumbers = true;
      else if (Number.isFinite(value)) this.#hasReals = true;
    } else if (typeof value === "bigint") {
      this.#hasBigints = true;
      this.#hasReals ||= !fits64Bits(value);
      if (isExactDouble(value) || !fits64Bits(value)) return;
      this.#isLong = true;
      if (!survivesAsDouble(value)) this.#fragile ??= value;
    }
  }

  /** `given` is the type that the database reports. Without one, numbers are real even if whole: the next item's may not be. */
  shape(column: string, table: string, given?: "integer" | "real"): Pick<ColumnShape, "type" | "long" | "whole"> {
    if (this.#hasReals && this.#fragile !== undefined) {
      throw new UserError({
        message: `The column "${column}" of "${table}" needs to be real, and would round the integer ${this.#fragile}.`,
        hint: "Give such integers a column of their own, or make them text.",
      });
    }
    if (this.#hasReals) return { type: "real" };
    if (this.#isLong) return { type: "integer", long: true };
    const type = given ?? (this.#hasBigints && !this.#hasSmallNumbers ? "integer" : "real");
    return type === "real" ? { type, whole: true } : { type };
  }
}
