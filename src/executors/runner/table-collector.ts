import { rmSync } from "node:fs";
import type { Row, SqlValue } from "../../db/table.js";
import type { ColumnShape } from "../../processor/declaration.js";
import { NumberTally } from "../../processor/number-tally.js";
import { UserError } from "../../util/errors.js";
import type { Chunk, TableResult, WrittenTable } from "../job.js";
import { rowsOf, spillChunk } from "../spill.js";

/** Beyond this many values, a table's rows wait on disk. */
const mostHeld = 100_000;
/** Rows that are let go of soon cost the garbage collector next to nothing. */
const mostHeldOnceSpilled = 16_384;

/** Gathers one item's rows for one table, in bounded memory. */
export class TableCollector {
  described: readonly ColumnShape[] | undefined;
  /** The number of values in memory. */
  held = 0;
  #chunks: Chunk[] = [];
  #open: Chunk | undefined;
  #given: readonly string[] = [];
  #spill: string | undefined;

  readonly #target: WrittenTable;
  readonly #filled: readonly string[];
  readonly #fill: readonly SqlValue[];
  readonly #stagingPath: () => string;

  /** The `filled` columns get the `fill` values where a row lacks them. */
  constructor(target: WrittenTable, filled: readonly string[], fill: readonly SqlValue[], stagingPath: () => string) {
    this.#target = target;
    this.#filled = filled;
    this.#fill = fill;
    this.#stagingPath = stagingPath;
  }

  addRow(row: Row): void {
    const names = Object.keys(row).filter((name) => !this.#filled.includes(name));
    const open = this.#open;
    const fits =
      open?.columns.length === names.length + this.#filled.length &&
      names.every((name, at) => name === open.columns[at]);
    const chunk = fits ? open : this.#startChunk(names, []);
    this.#open = chunk;
    const values = names.map((name) => row[name] ?? null);
    for (const [at, name] of this.#filled.entries())
      values.push((this.#target.sourceFile ? null : row[name]) ?? this.#fill[at] ?? null);
    chunk.rows.push(values);
    this.#grew(values.length);
  }

  addRows(columns: readonly string[], rows: SqlValue[][]): void {
    if (columns.some((name) => this.#filled.includes(name))) {
      for (const row of rows) this.addRow(Object.fromEntries(columns.map((name, at) => [name, row[at] ?? null])));
      return;
    }
    for (const row of rows) {
      if (row.length !== columns.length)
        throw new UserError(
          `A row for "${this.#target.table}" has ${row.length} values for ${columns.length} columns.`,
        );
      for (const value of this.#fill) row.push(value);
    }
    this.#open = undefined;
    this.#startChunk(columns, rows);
    this.#grew(rows.length * (columns.length + 1));
  }

  clear(): void {
    if (this.#spill) rmSync(this.#spill, { force: true });
    this.#spill = undefined;
    this.#open = undefined;
    this.#chunks = [];
    this.#given = [];
    this.held = 0;
  }

  result(): TableResult {
    const columns =
      this.#chunks.length === 1 && !this.#spill
        ? (this.#chunks[0] as Chunk).columns
        : [...this.#given, ...this.#filled];
    return { table: this.#target.table, columns, spill: this.#spill, chunks: this.#chunks };
  }

  shape(): readonly ColumnShape[] {
    if (!this.#target.inferred) return this.#given.map((name) => ({ name, type: undefined }));
    const described = this.described ?? [];
    const others = this.#given.filter((name) => !described.some((column) => column.name === name));
    const own = described.some(({ name }) => this.#filled.includes(name))
      ? described.filter(({ name }) => !this.#filled.includes(name))
      : described;
    return others.length === 0 ? own : [...own, ...this.#infer(others)];
  }

  #startChunk(names: readonly string[], rows: SqlValue[][]): Chunk {
    if (this.#given.length === 0) this.#given = [...names];
    else if (names.some((name, at) => name !== this.#given[at])) this.#given = [...new Set([...this.#given, ...names])];
    const chunk = { columns: [...names, ...this.#filled], rows };
    this.#chunks.push(chunk);
    return chunk;
  }

  #grew(values: number): void {
    this.held += values;
    // Rows that name files are still to be completed.
    if (this.held < (this.#spill ? mostHeldOnceSpilled : mostHeld) || this.#target.fileColumns.length > 0) return;
    this.#spill ??= this.#stagingPath();
    for (const chunk of this.#chunks) spillChunk(this.#spill, chunk);
    this.#chunks = [];
    this.#open = undefined;
    this.held = 0;
  }

  #infer(names: readonly string[]): ColumnShape[] {
    const { table } = this.#target;
    const kinds: ("numbers" | "text" | "blob" | undefined)[] = [];
    const tallies = names.map(() => new NumberTally());
    for (const rows of rowsOf(this.result(), names)) {
      for (const row of rows) {
        for (const [at, value] of row.entries()) {
          if (value === null) continue;
          const kind = typeof value === "string" ? "text" : typeof value === "object" ? "blob" : "numbers";
          if ((kinds[at] ?? kind) !== kind) {
            throw new UserError(
              `The column "${names[at]}" of "${table}" mixes numbers and text, such as ${JSON.stringify(String(value).slice(0, 40))}.`,
            );
          }
          kinds[at] = kind;
          tallies[at]?.add(value);
        }
      }
    }
    return names.map((name, at) => {
      const kind = kinds[at];
      return kind === "numbers" ? { name, ...(tallies[at] as NumberTally).shape(name, table) } : { name, type: kind };
    });
  }
}
