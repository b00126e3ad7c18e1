import { closeSync } from "node:fs";
import { join } from "node:path";
import { chunksBetween, fileSource, type SeekableSource } from "../formats/byte-source.js";
import { chooseTable } from "../formats/table/choose-table.js";
import type { TableColumn, TableValue } from "../formats/table/column.js";
import { Columns, rowIndexColumn } from "../formats/table/columns.js";
import { openTables } from "../formats/table/file-tables.js";
import { allSheets } from "../formats/table/joined-sheets.js";
import type { ReadOptions } from "../formats/table/options.js";
import { readReviewed } from "../formats/table/read-table.js";
import type { Facts, FoundTable, TableBody } from "../formats/table/table-body.js";
import { drain } from "../formats/table/waiting.js";
import { openRegularFile } from "../formats/text-file.js";
import { UserError } from "../util/errors.js";

export interface SampleColumn extends TableColumn {
  readonly values: readonly TableValue[];
}

/** The first rows of a file, as TableReader would read them. */
export interface Sample {
  readonly path: string;
  readonly facts: Facts;
  readonly columns: readonly SampleColumn[];
  readonly rowCount: number;
  readonly notes: readonly string[];
}

export type SampleReader = (path: string, options: ReadOptions) => Promise<Sample | UserError>;

const cellsOfAllFiles = 2_000_000;
/** Sheets differ more than the rows of one, so more is read of a workbook whose sheets are joined. */
const sheetsPerBook = 8;
const fewestRows = 5;
/** Of a large text, only this much is searched for its tables. */
const startBytes = 8 * 2 ** 20;
/** A JSON document, for one, cannot be read without its end. */
const mostWholeBytes = 64 * 2 ** 20;

/** The more files are to be read, the fewer rows it takes of each. */
export function sampleReader(folder: string, fileCount: number): SampleReader {
  return async (path, options) => {
    const maxCells = (cellsOfAllFiles / fileCount) * (options.sheet === allSheets ? sheetsPerBook : 1);
    let descriptor: number | undefined;
    try {
      const file = openRegularFile(join(folder, path));
      descriptor = file.descriptor;
      const source = fileSource(descriptor, file.size, path, join(folder, path));
      if (source.size <= startBytes) return await readRows(source, options, maxCells);
      return await readRows(startOf(source), options, maxCells).catch((error) => {
        if (source.size > mostWholeBytes) throw error;
        return readRows(source, options, maxCells);
      });
    } catch (error) {
      if (error instanceof UserError) return error;
      throw error;
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  };
}

/** Text is read in chunks, which here stop at a line end. Binary formats seek, and still see the whole file. */
function startOf(source: SeekableSource): SeekableSource {
  const tail = source.slice(startBytes / 2, startBytes);
  const lineEnd = tail.lastIndexOf("\n") + 1;
  // In UTF-16, a line end has a second byte.
  const end = startBytes / 2 + lineEnd + (tail[lineEnd] === 0 ? lineEnd % 2 : 0);
  return { ...source, chunks: () => chunksBetween(source.slice, 0, end) };
}

async function readRows(source: SeekableSource, options: ReadOptions, maxCells: number): Promise<Sample> {
  const tables = await drain(openTables(source, options, []));
  try {
    const table = shortened(chooseTable(tables, options, source.file), maxCells);
    const newColumns = (): Columns => new Columns(options, ["id", "input_file_id", rowIndexColumn], source.file);
    let values = new Map<string, TableValue[]>();
    const summary = await drain(readReviewed(table, newColumns), ({ names, rows, startsOver }) => {
      if (startsOver) values = new Map();
      for (const [at, name] of names.entries()) {
        const list = values.get(name) ?? [];
        for (const row of rows) list[row[0] as number] = row[at] ?? null;
        values.set(name, list);
      }
    });
    const { facts, columns, rowCount, notes } = summary;
    const withValues = (column: TableColumn): SampleColumn => ({
      ...column,
      values: Array.from(values.get(column.name) ?? [], (value) => value ?? null),
    });
    return { path: source.file, facts: tables.withFileFacts(facts), columns: columns.map(withValues), rowCount, notes };
  } finally {
    tables.close();
  }
}

function shortened(table: FoundTable, maxCells: number): FoundTable {
  return {
    facts: table.facts,
    notes: table.notes ?? [],
    open: () => shortenedBody(table.open(), maxCells),
    review(outcome) {
      const review = table.review?.(outcome) ?? {};
      return review.instead ? { instead: shortened(review.instead, maxCells) } : review;
    },
  };
}

function shortenedBody(body: TableBody, maxCells: number): TableBody {
  let rows = 0;
  const hasRoom = (): boolean => rows < fewestRows || rows * body.headings.length < maxCells;
  return {
    headings: body.headings,
    records: body.records,
    next: () => hasRoom() && body.next() && ++rows > 0,
    more: () => hasRoom() && (body.more?.() ?? false),
    get preamble() {
      return body.preamble;
    },
    get notes() {
      return body.notes;
    },
    get doubtfulUpTo() {
      return body.doubtfulUpTo;
    },
  };
}

/** The files read anew, unless one of them is refused or gets other rows. */
export async function readAll(
  files: readonly Sample[],
  options: ReadOptions,
  read: SampleReader,
): Promise<Sample[] | undefined> {
  const samples: Sample[] = [];
  for (const { path, rowCount } of files) {
    const sample = await read(path, options);
    if (sample instanceof UserError || sample.rowCount !== rowCount) return undefined;
    samples.push(sample);
  }
  return samples;
}
