import { rmSync } from "node:fs";
import type { Chunk, RowPacker } from "../../db/packed-rows.js";
import { joined } from "../../db/packed-rows.js";
import { storedName, withStoredName } from "../../db/system-columns.js";
import type { Row, SqlValue } from "../../db/table.js";
import type { ColumnShape } from "../../processor/declaration.js";
import type { ItemFile } from "../../processor/item-context.js";
import { NumberTally } from "../../processor/number-tally.js";
import { UserError } from "../../util/errors.js";
import type { TableResult, WrittenTable } from "../job.js";
import { rowsOf, spillChunks } from "../spill.js";
import type { Staging } from "../staging.js";

/** Beyond this many values, a table's rows wait on disk. */
const mostHeld = 100_000;

/** Gathers one item's rows for one table, in bounded memory. */
export class TableCollector {
  described: readonly ColumnShape[] | undefined;
  /** The number of values in memory. */
  held = 0;
  #chunks: Chunk[] = [];
  #given: readonly string[] = [];
  #spill: string | undefined;

  readonly #target: WrittenTable;
  /** The columns that the engine adds, and their values: the item's file, or the link to its row. */
  readonly #filled: readonly string[];
  readonly #fill: readonly SqlValue[];
  readonly #packer: RowPacker;
  readonly #staging: Staging;

  constructor(
    target: WrittenTable,
    row: Row | undefined,
    file: ItemFile | undefined,
    packer: RowPacker,
    staging: Staging,
  ) {
    const { sourceFile, link } = target;
    this.#target = target;
    this.#packer = packer;
    this.#staging = staging;
    if (sourceFile && file) {
      const { column, checksumColumn } = sourceFile;
      this.#filled = checksumColumn ? [column, checksumColumn] : [column];
      this.#fill = checksumColumn ? [file.name, file.checksum] : [file.name];
    } else {
      this.#filled = link.map(({ column }) => column);
      this.#fill = link.map(({ from }) => row?.[from] ?? null);
    }
  }

  addRow(row: Row): void {
    const names = Object.keys(row).filter((name) => !this.#filled.includes(name));
    const fill = this.#target.sourceFile
      ? this.#fill
      : this.#filled.map((name, at) => row[name] ?? (this.#fill[at] as SqlValue));
    this.#add(names, [names.map((name) => row[name] ?? null)], fill);
  }

  addRows(columns: readonly string[], rows: SqlValue[][]): void {
    if (columns.some((name) => this.#filled.includes(name))) {
      for (const row of rows) this.addRow(Object.fromEntries(columns.map((name, at) => [name, row[at] ?? null])));
      return;
    }
    for (const { length } of rows)
      if (length !== columns.length)
        throw new UserError(`A row for "${this.#target.table}" has ${length} values for ${columns.length} columns.`);
    this.#add(columns, rows, this.#fill);
  }

  clear(): void {
    if (this.#spill) rmSync(this.#spill, { force: true });
    this.#spill = undefined;
    this.#chunks = [];
    this.#given = [];
    this.held = 0;
  }

  result(): TableResult {
    const names = this.#chunks[0]?.block.names;
    const isWhole = names?.length === this.#given.length + this.#filled.length;
    const columns = isWhole ? names : [...this.#given, ...this.#filled];
    return { table: this.#target.table, columns, spill: this.#spill, chunks: this.#chunks };
  }

  shape(): readonly ColumnShape[] {
    if (!this.#target.inferred) return this.#given.map((name) => ({ name, type: undefined }));
    const described = this.described?.map((column) => withStoredName(column, this.#target.engine)) ?? [];
    const others = this.#given.filter((name) => !described.some((column) => column.name === name));
    const own = described.some(({ name }) => this.#filled.includes(name))
      ? described.filter(({ name }) => !this.#filled.includes(name))
      : described;
    return others.length === 0 ? own : [...own, ...this.#infer(others)];
  }

  #add(given: readonly string[], rows: SqlValue[][], fill: readonly SqlValue[]): void {
    const names = given.map((name) => storedName(name, this.#target.engine));
    if (this.#given.length === 0) this.#given = names.slice();
    else if (names.some((name, at) => name !== this.#given[at])) this.#given = [...new Set([...this.#given, ...names])];
    if (rows.length === 0) return;
    const chunk = this.#packer.pack(names.concat(this.#filled), rows, fill);
    const longer = joined(this.#chunks.at(-1), chunk);
    if (longer) this.#chunks[this.#chunks.length - 1] = longer;
    else this.#chunks.push(chunk);
    this.held += rows.length * chunk.block.names.length;
    // Rows that name files are still to be completed.
    if (this.held < mostHeld || this.#target.fileColumns.length > 0) return;
    this.#spill ??= this.#staging.newPath();
    spillChunks(this.#spill, this.#chunks);
    this.#chunks = [];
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
