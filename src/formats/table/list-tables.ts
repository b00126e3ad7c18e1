import { UserError } from "../../util/errors.js";
import type { SeekableSource } from "../byte-source.js";
import { openTables } from "./file-tables.js";
import type { Format, GridTable } from "./format.js";
import type { ReadOptions } from "./options.js";
import type { TableBody } from "./table-body.js";
import { type Waiting, waitFor } from "./waiting.js";

export interface ListedTable {
  readonly name: string;
  /** Null if it cannot be read to its end, for the reason in `problem`. */
  readonly rows: number | null;
  readonly columns: number | null;
  /** Where it starts in a text or sheet. */
  readonly line?: number | undefined;
  readonly problem?: string | undefined;
}

/** Every table of a file, with its size. */
export function* listTables(
  source: SeekableSource,
  options: ReadOptions,
  pluginFormats: readonly Format[] = [],
): Waiting<ListedTable[]> {
  const tables = yield* openTables(source, options, pluginFormats);
  try {
    const listed: ListedTable[] = [];
    for (const table of tables.list()) listed.push(yield* measure(table));
    return listed;
  } finally {
    tables.close();
  }
}

function* measure({ name, rowCount, find }: GridTable): Waiting<ListedTable> {
  try {
    const table = find();
    const body = table.open();
    const rows = rowCount ?? (yield* countRows(body));
    const columns = body.headings.filter(({ vacant }) => !vacant).length;
    return { name, rows, columns, line: table.facts.headerLine ?? table.facts.firstDataLine };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const [mistake] = error.mistakes;
    return { name, rows: null, columns: null, line: mistake?.at?.line, problem: mistake?.message };
  }
}

function* countRows(body: TableBody): Waiting<number> {
  let rows = 0;
  do {
    while (body.next()) rows++;
  } while (body.more && (yield* waitFor(body.more())));
  return rows;
}
