import { resolve } from "node:path";
import { UserError } from "../../util/errors.js";
import { readAll } from "../byte-source.js";
import type { Cell } from "../records.js";
import type { DataFile, RowTable, Tables } from "../table/format.js";
import { workbookTables } from "../table/grid-table.js";
import type { ReadOptions } from "../table/options.js";
import type { PreambleEntry } from "../table/table-body.js";
import { type Library, takeLibrary } from "./library-process.js";
import type { LibraryFormat, Opened, Request, RowBatch } from "./library-server.js";

/** The tables of a file that a library reads, in a process of its own. */
export async function openWithLibrary(format: LibraryFormat, file: DataFile, options: ReadOptions): Promise<Tables> {
  const library = takeLibrary(file.size);
  try {
    const content = file.path === undefined ? readAll(file, file.size) : resolve(file.path);
    const opened = await resultOf<Opened>(library, { kind: "open", format, file: file.file, size: file.size, content });
    const sheets = opened.sheets?.map((sheet) => ({ ...sheet, rows: () => sheet.rows }));
    return {
      ...(sheets ? workbookTables(sheets, format, options, file.file) : tablesOf(opened, library)),
      close: library.release,
    };
  } catch (error) {
    library.release();
    throw error;
  }
}

async function resultOf<Result>(library: Library, request: Request): Promise<Result> {
  const reply = await library.ask(request);
  if ("mistakes" in reply) throw new UserError(reply.mistakes);
  return reply.result as Result;
}

function tablesOf(opened: Opened, library: Library): Tables {
  let passes = 0;
  const tables = opened.tables.map((outline, table): RowTable => {
    const preamble: PreambleEntry[] = [];
    async function* rows(): AsyncGenerator<Iterable<Cell[]>> {
      const pass = passes++;
      for (;;) {
        const batch = await resultOf<RowBatch>(library, { kind: "rows", table, pass });
        yield rowsIn(batch.cells, outline.columns.length);
        if (!batch.preamble) continue;
        if (preamble.length === 0) for (const entry of batch.preamble) preamble.push(entry);
        return;
      }
    }
    return { ...outline, preamble, rows };
  });
  return { list: () => tables, main: () => tables[opened.main] };
}

function* rowsIn(cells: readonly Cell[], width: number): Generator<Cell[]> {
  for (let at = 0; at < cells.length; at += width) yield cells.slice(at, at + width);
}
