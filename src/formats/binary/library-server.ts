import { closeSync } from "node:fs";
import { type Mistake, UserError } from "../../util/errors.js";
import { bytesSource, fileSource } from "../byte-source.js";
import type { Cell } from "../records.js";
import { OpenFile } from "../table/data-file.js";
import type { RowTable, Tables } from "../table/format.js";
import { unreadableAs } from "../table/row-table.js";
import type { Heading, PreambleEntry } from "../table/table-body.js";
import { openToRead } from "../text-file.js";
import type { StoredSheet } from "../workbooks/xls.js";

/** The formats that a library reads. */
const libraries = {
  HDF5: () => import("./hdf5-tables.js"),
  Parquet: () => import("./parquet.js"),
  xls: () => import("../workbooks/xls.js"),
};
export type LibraryFormat = keyof typeof libraries;

export interface OpenRequest {
  readonly kind: "open";
  readonly format: LibraryFormat;
  readonly file: string;
  readonly size: number;
  /** The file's path, or else its bytes. */
  readonly content: string | Uint8Array;
}

/** `pass` numbers the passes over tables. The first request with a number starts that pass. */
export type Request =
  OpenRequest | { readonly kind: "rows"; readonly table: number; readonly pass: number } | { readonly kind: "close" };

export interface Opened {
  readonly tables: readonly { name: string; columns: Heading[]; rowCount: number | undefined }[];
  /** Its position among the tables, or -1. */
  readonly main: number;
  readonly sheets?: readonly StoredSheet[];
}

export interface RowBatch {
  /** One row after the other. A list for each row takes far longer to pass on. */
  readonly cells: Cell[];
  /** Only the last batch has these. */
  readonly preamble?: readonly PreambleEntry[];
}

interface Refusal {
  readonly mistakes: readonly Mistake[];
  /** It came from within the library, whose memory may now be in any state. */
  readonly isFailure: boolean;
}

export type Reply = { readonly result: Opened | RowBatch | undefined } | Refusal;

const cellsPerBatch = 2 ** 16;

/** Reads one file at a time with a library, and answers in plain data. */
export class LibraryServer {
  #opened: OpenRequest | undefined;
  #descriptor: number | undefined;
  #tables: Tables | undefined;
  #listed: readonly RowTable[] = [];
  readonly #passes = new Map<number, AsyncGenerator<RowBatch>>();

  async answer(request: Request): Promise<Reply> {
    try {
      if (request.kind === "open") return { result: await this.#open(request) };
      if (request.kind === "close") return { result: this.#close() };
      const pass = this.#passes.get(request.pass) ?? batchesOf(this.#listed[request.table] as RowTable);
      this.#passes.set(request.pass, pass);
      const { value } = await pass.next();
      if (value.preamble) this.#passes.delete(request.pass);
      return { result: value };
    } catch (error) {
      const { mistakes } = unreadableAs(this.#opened?.format ?? "", this.#opened?.file ?? "", error);
      return { mistakes, isFailure: !(error instanceof UserError) || error.cause !== undefined };
    }
  }

  async #open(request: OpenRequest): Promise<Opened> {
    const { format, file, size, content } = request;
    this.#opened = request;
    if (typeof content === "string") this.#descriptor = openToRead(content, file);
    const source =
      typeof content === "string"
        ? fileSource(this.#descriptor as number, size, file, content)
        : bytesSource(content, file);
    const library = await libraries[format]();
    if ("sheetsOf" in library) return { tables: [], main: -1, sheets: library.sheetsOf(source) };
    this.#tables = await library.open(new OpenFile(source, {}));
    this.#listed = this.#tables.list() as RowTable[];
    const tables = this.#listed.map(({ name, columns, rowCount }) => ({
      name,
      rowCount,
      columns: columns.map(({ header, label, unit, isText = false }) => ({ header, label, unit, isText })),
    }));
    return { tables, main: this.#tables.main ? this.#listed.indexOf(this.#tables.main() as RowTable) : 0 };
  }

  #close(): undefined {
    const tables = this.#tables;
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    [this.#descriptor, this.#tables, this.#listed] = [undefined, undefined, []];
    this.#passes.clear();
    tables?.close?.();
  }
}

async function* batchesOf(table: RowTable): AsyncGenerator<RowBatch> {
  const all = table.rows();
  let cells: Cell[] = [];
  for await (const part of Symbol.asyncIterator in all ? all : [all as Iterable<readonly Cell[]>]) {
    for (const row of part) {
      for (const cell of row) cells.push(cell);
      if (cells.length < cellsPerBatch) continue;
      yield { cells };
      cells = [];
    }
  }
  yield { cells, preamble: table.preamble ?? [] };
}
