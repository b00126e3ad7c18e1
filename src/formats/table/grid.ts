import type { Records } from "../records.js";
import type { ReadOptions } from "./options.js";
import { Sample } from "./sample.js";
import { type Survey, surveyTable } from "./survey.js";
import type { Facts } from "./table-body.js";

/** The lines of a text under one separator, or the rows of a sheet. */
export class Grid {
  /** A cursor that has read one table to its end. The next table goes on with it, and not from the top. */
  #parked: Records | undefined;

  constructor(
    /** A cursor before the first line. */
    readonly open: () => Records,
    readonly facts: Facts,
    readonly options: ReadOptions,
    readonly file: string,
  ) {}

  /** Undefined where the format has cells of its own. */
  get separator(): string | undefined {
    return this.facts.separator;
  }

  /** Undefined if it is empty. */
  survey(): Survey | undefined {
    const sample = new Sample(this.open(), this.options, this.separator === undefined);
    return surveyTable(new Map([[this.separator, sample]]), this.options, this.file);
  }

  /** A cursor somewhere above a line. */
  openAbove(line: number): Records {
    const parked = this.#parked;
    this.#parked = undefined;
    return parked && parked.line < line ? parked : this.open();
  }

  park(records: Records): void {
    this.#parked = records;
  }
}
