import { UserError } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";
import { type Cell, type Column, type ColumnHeading, cellOf, columnOf } from "./column.js";
import { compareRows, isSorted, sortRows } from "./sort-rows.js";

export type FrameRow = Record<string, Cell>;

/** The data of a plot, held by column. It never changes: each method gives a new frame. */
export class Frame {
  constructor(
    readonly columns: readonly Column[],
    readonly length: number,
    /** Columns of the source that were not fetched, for suggestions. */
    readonly unread: readonly string[] = [],
  ) {}

  /** @example Frame.fromRows([{ kelvin: 4, ohms: 0.1 }, { kelvin: 77, ohms: 2.5 }]) */
  static fromRows(rows: readonly Readonly<Record<string, unknown>>[]): Frame {
    const names = new Set<string>();
    for (const row of rows) for (const name of Object.keys(row)) names.add(name);
    const cells = (name: string): unknown[] => rows.map((row) => row[name]);
    return new Frame(
      [...names].map((name) => columnOf({ name }, cells(name))),
      rows.length,
    );
  }

  column(name: string): Column {
    const column = this.columns.find((candidate) => candidate.name === name);
    if (column?.ambiguous) {
      throw new UserError({
        message: `The query gives several different columns called "${name}".`,
        hint: "Name the one to plot with AS.",
      });
    }
    if (column) return column;
    const known = [...new Set([...this.columns.map((other) => other.name), ...this.unread])];
    throw new UserError({
      message: `The data has no column "${name}".`,
      hint: didYouMean(name, known) ?? `It has ${known.slice(0, 40).join(", ")}.`,
    });
  }

  row(at: number): FrameRow {
    return Object.fromEntries(this.columns.map((column) => [column.name, cellOf(column, column.values[at] as number)]));
  }

  rows(): FrameRow[] {
    return Array.from({ length: this.length }, (_, at) => this.row(at));
  }

  /**
   * Adds or replaces a column.
   * @example data.derive({ name: "power", unit: "W" }, (row) => Number(row.voltage) * Number(row.current))
   */
  derive(heading: string | ColumnHeading, compute: (row: FrameRow) => Cell | boolean): Frame {
    const cells = Array.from({ length: this.length }, (_, at) => compute(this.row(at)));
    const added = columnOf(typeof heading === "string" ? { name: heading } : heading, cells);
    return new Frame([...this.columns.filter(({ name }) => name !== added.name), added], this.length, this.unread);
  }

  filter(keep: (row: FrameRow) => boolean): Frame {
    return this.where((at) => keep(this.row(at)));
  }

  /** @internal Like `filter`, by row number. */
  where(keep: (at: number) => boolean): Frame {
    let count = 0;
    while (count < this.length && keep(count)) count++;
    if (count === this.length) return this;
    const rows = rowNumbers(this.length);
    for (let at = count + 1; at < rows.length; at++) if (keep(at)) rows[count++] = at;
    return this.take(rows.subarray(0, count));
  }

  select(names: readonly string[]): Frame {
    return new Frame(
      [...new Set(names)].map((name) => this.column(name)),
      this.length,
    );
  }

  /** @internal */
  take(rows: Uint32Array): Frame {
    const columns = this.columns.map((column) => withoutUnusedLevels({ ...column, values: pick(column.values, rows) }));
    return new Frame(columns, rows.length, this.unread);
  }

  /** @internal Sorted by every column in turn, so that the order in which the rows came leaves no trace. */
  sorted(): Frame {
    const keys = this.columns.map(({ values }) => values);
    if (!isSorted(this.length, keys)) return this.take(sortRows(rowNumbers(this.length), keys));
    return new Frame(this.columns.map(withoutUnusedLevels), this.length, this.unread);
  }

  /** @internal The row numbers of each combination of values in these columns, ordered by those values. */
  groups(names: readonly string[]): Uint32Array[] {
    const keys = names.map((name) => this.column(name).values);
    const rows = rowNumbers(this.length);
    if (!isSorted(this.length, keys)) sortRows(rows, keys);
    const groups: Uint32Array[] = [];
    for (let start = 0, end = 1; end <= rows.length; end++) {
      if (end < rows.length && compareRows(keys, rows[start] as number, rows[end] as number) === 0) continue;
      groups.push(rows.subarray(start, end));
      start = end;
    }
    return groups;
  }
}

export function pick(values: ArrayLike<number>, rows: ArrayLike<number>): Float64Array {
  const picked = new Float64Array(rows.length);
  for (let at = 0; at < rows.length; at++) picked[at] = values[rows[at] as number] as number;
  return picked;
}

function rowNumbers(length: number): Uint32Array {
  const rows = new Uint32Array(length);
  for (let at = 0; at < length; at++) rows[at] = at;
  return rows;
}

/** Text in rows that are gone must not count in a fingerprint. */
function withoutUnusedLevels(column: Column): Column {
  if (column.type !== "text") return column;
  const used = [...new Set(column.values)].filter((code) => !Number.isNaN(code)).sort((a, b) => a - b);
  if (used.length === column.levels.length) return column;
  const places = new Map(used.map((code, place) => [code, place]));
  const levels = used.map((code) => column.levels[code] as string);
  const values = column.values.map((code) => places.get(code) ?? Number.NaN);
  return { ...column, values, levels, stray: levels.find((level) => level === column.stray) };
}
