import type { Form } from "../numbers.js";
import { cellsOf, type Records } from "../records.js";

/** The lines of other records, with cells that a subclass picks from theirs. */
export abstract class RecordView implements Records {
  constructor(public inner: Records) {}

  abstract get count(): number;
  abstract isEmpty(index: number): boolean;
  abstract text(index: number): string;
  abstract number(index: number): number;

  get line(): number {
    return this.inner.line;
  }

  get flaw(): Records["flaw"] {
    return this.inner.flaw;
  }

  get form(): Form {
    return this.inner.form;
  }

  next(): boolean {
    return this.inner.next();
  }

  raw(): string {
    return cellsOf(this).join("\t");
  }
}

/** Other records with their cells moved: cell `index` is their cell `index + shift`. */
abstract class ShiftedRecords extends RecordView {
  constructor(
    inner: Records,
    protected readonly shift: number,
  ) {
    super(inner);
  }

  isEmpty(index: number): boolean {
    return index >= this.count || this.inner.isEmpty(index + this.shift);
  }

  text(index: number): string {
    return index >= this.count ? "" : this.inner.text(index + this.shift);
  }

  number(index: number): number {
    return index >= this.count ? Number.NaN : this.inner.number(index + this.shift);
  }
}

/** The columns from `first` to before `end`. */
export class ColumnRange extends ShiftedRecords {
  constructor(
    inner: Records,
    first: number,
    private readonly end: number,
  ) {
    super(inner, first);
  }

  get count(): number {
    return Math.max(0, Math.min(this.inner.count, this.end) - this.shift);
  }
}

/** Records behind a first cell that holds `label`. */
export class LabelledRecords extends ShiftedRecords {
  constructor(
    inner: Records,
    public label: string,
  ) {
    super(inner, -1);
  }

  get count(): number {
    return this.inner.count + 1;
  }

  override isEmpty(index: number): boolean {
    return index > 0 && this.inner.isEmpty(index - 1);
  }

  override text(index: number): string {
    return index === 0 ? this.label : this.inner.text(index - 1);
  }

  override number(index: number): number {
    return index === 0 ? Number.NaN : this.inner.number(index - 1);
  }
}
