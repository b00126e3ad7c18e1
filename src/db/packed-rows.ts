// Rows as typed columns: the form in which they cross between threads, wait in staging files and reach the database.
// Copying an array of rows value by value takes longer than reading them from a CSV did.
import type { SqlValue } from "./table.js";
import { sameColumns } from "./table.js";

/** While a column holds only numbers, they are its cells, and NaN is null. Otherwise the cells index its dictionary. */
export interface PackedColumn {
  readonly cells: Float64Array;
  dictionary: SqlValue[] | undefined;
}

/** Room for some rows. The small results of many items share one block. */
export interface Block {
  readonly names: readonly string[];
  readonly columns: readonly PackedColumn[];
}

/** The rows of a block from `start` up to `end`. */
export interface Chunk {
  readonly block: Block;
  readonly start: number;
  readonly end: number;
}

const cellsPerSharedBlock = 8192;
/** A column with more different values than this is no list of categories, and is not searched for repeats. */
const mostCategories = 256;

export function valueAt({ cells, dictionary }: PackedColumn, row: number): SqlValue {
  const cell = cells[row] as number;
  if (dictionary) return dictionary[cell] as SqlValue;
  return Number.isNaN(cell) ? null : cell;
}

function newBlock(names: readonly string[], capacity: number): Block {
  const memory = new Float64Array(capacity * names.length).fill(Number.NaN);
  const cellsOf = (at: number): Float64Array => memory.subarray(at * capacity, (at + 1) * capacity);
  return { names, columns: names.map((_, at) => ({ cells: cellsOf(at), dictionary: undefined })) };
}

/** Gives a column that has held only numbers a dictionary of them. */
function dictionaryOf(column: PackedColumn): SqlValue[] {
  if (column.dictionary) return column.dictionary;
  const dictionary: SqlValue[] = [null];
  const { cells } = column;
  for (let row = 0; row < cells.length; row++)
    cells[row] = Number.isNaN(cells[row]) ? 0 : dictionary.push(cells[row] as number) - 1;
  column.dictionary = dictionary;
  return dictionary;
}

function fill(column: PackedColumn, start: number, end: number, value: SqlValue): void {
  const isPlain = !column.dictionary && (value === null || (typeof value === "number" && !Number.isNaN(value)));
  const cell = isPlain ? (value ?? Number.NaN) : dictionaryOf(column).push(value) - 1;
  for (let row = start; row < end; row++) column.cells[row] = cell as number;
}

/** Gives all of a chunk's rows one value in a column, if they have that column. */
export function setColumn({ block, start, end }: Chunk, name: string, value: SqlValue): void {
  const column = block.columns[block.names.indexOf(name)];
  if (column) fill(column, start, end, value);
}

/** Packs rows as they come. Blocks grow fourfold while the columns stay the same, so a few rows take little room. */
export class RowPacker {
  #block: Block | undefined;
  #capacity = 0;
  #used = 0;
  /** Per column of the block, where values stand in its dictionary. */
  #indexes: (Map<SqlValue, number> | undefined)[] = [];

  /** `names` are those of the rows' values, then those of `constants`, which every row gets. */
  pack(names: readonly string[], rows: readonly (readonly SqlValue[])[], constants: readonly SqlValue[] = []): Chunk {
    const block = this.#roomFor(names, rows.length);
    const start = this.#used;
    const end = start + rows.length;
    const given = names.length - constants.length;
    for (let at = 0; at < names.length; at++) {
      const column = block.columns[at] as PackedColumn;
      if (at >= given) fill(column, start, end, constants[at - given] as SqlValue);
      else this.#packOthers(column, at, rows, start, column.dictionary ? 0 : packNumbers(column, at, rows, start));
    }
    this.#used = end;
    return { block, start, end };
  }

  #roomFor(names: readonly string[], rows: number): Block {
    const isAlike = this.#block !== undefined && sameColumns(this.#block.names, names);
    if (isAlike && this.#used + rows <= this.#capacity) return this.#block as Block;
    const grown = Math.min(4 * this.#capacity, Math.floor(cellsPerSharedBlock / names.length));
    this.#capacity = isAlike && 4 * rows <= grown ? grown : rows;
    this.#used = 0;
    this.#indexes = [];
    this.#block = newBlock(isAlike ? (this.#block as Block).names : names, this.#capacity);
    return this.#block;
  }

  #packOthers(
    column: PackedColumn,
    at: number,
    rows: readonly (readonly SqlValue[])[],
    start: number,
    from: number,
  ): void {
    if (from === rows.length) return;
    const dictionary = dictionaryOf(column);
    const indexes = this.#indexes[at] ?? new Map<SqlValue, number>();
    this.#indexes[at] = indexes;
    for (let row = from; row < rows.length; row++) {
      const value = (rows[row] as readonly SqlValue[])[at] ?? null;
      const hasCategories = indexes.size < mostCategories;
      let index = value === null ? 0 : hasCategories ? indexes.get(value) : undefined;
      if (index === undefined) {
        if (value !== dictionary[dictionary.length - 1]) dictionary.push(value);
        index = dictionary.length - 1;
        if (hasCategories) indexes.set(value, index);
      }
      column.cells[start + row] = index;
    }
  }
}

/** Returns the first row whose value is no number and not null. */
function packNumbers(
  { cells }: PackedColumn,
  at: number,
  rows: readonly (readonly SqlValue[])[],
  start: number,
): number {
  for (let row = 0; row < rows.length; row++) {
    const value = (rows[row] as readonly SqlValue[])[at] ?? null;
    if (typeof value === "number" && !Number.isNaN(value)) cells[start + row] = value;
    else if (value !== null) return row;
  }
  return rows.length;
}

/** A chunk with exactly these columns. Those that it lacks are null. */
export function withColumns(chunk: Chunk, names: readonly string[]): Chunk {
  const { block, start, end } = chunk;
  if (sameColumns(block.names, names)) return chunk;
  const [empty] = newBlock([""], end).columns as [PackedColumn];
  return {
    block: { names, columns: names.map((name) => block.columns[block.names.indexOf(name)] ?? empty) },
    start,
    end,
  };
}

export function unpackRows({ block: { columns }, start, end }: Chunk): SqlValue[][] {
  // Copies of a row of nulls can hold any value, so the runtime never has to convert them.
  const blank: SqlValue[] = columns.map(() => null);
  const rows: SqlValue[][] = [];
  for (let at = start; at < end; at++) {
    const row = blank.slice();
    for (let place = 0; place < columns.length; place++) row[place] = valueAt(columns[place] as PackedColumn, at);
    rows.push(row);
  }
  return rows;
}

/** The one chunk that two make if the second goes on where the first ends. */
export function joined(first: Chunk | undefined, second: Chunk): Chunk | undefined {
  return first?.block === second.block && first.end === second.start
    ? { block: first.block, start: first.start, end: second.end }
    : undefined;
}
