import { extname } from "node:path";
import type { Database } from "../db/database.js";
import type { Project } from "../engine/model/project.js";
import { messageOf, UserError } from "../util/errors.js";
import { ColumnProfile } from "./column-profile.js";
import type { EncodeOptions, ExportColumn, ExportFormat } from "./format.js";
import { type Selection, select, type Wanted } from "./selection.js";
import { Spool } from "./spool.js";

const formats: Readonly<Record<string, () => Promise<ExportFormat>>> = {
  ".csv": async () => (await import("./csv.js")).csv,
  ".xlsx": async () => (await import("./xlsx.js")).xlsx,
  ".parquet": async () => (await import("./parquet.js")).parquet,
};

export function formatOf(file: string): Promise<ExportFormat> {
  const load = formats[extname(file).toLowerCase()];
  if (!load) throw new UserError(`Cannot tell the format of ${file}: its name must end in .csv, .xlsx or .parquet.`);
  return load();
}

export interface ExportRequest extends EncodeOptions {
  readonly wanted: Wanted;
  readonly format: ExportFormat;
  /** Whether a column's name is followed by its unit. */
  readonly unitsInNames: boolean;
  /** Where the rows wait. */
  readonly folder: string;
  write(chunks: AsyncIterable<string | Uint8Array>): Promise<void>;
}

/**
 * Reads all rows in one statement, and only then encodes them. So they are of one moment, the types fit them all, and a
 * slow reader keeps no transaction open. Returns how many there were.
 */
export async function exportRows(project: Project, request: ExportRequest): Promise<number> {
  const { db } = project;
  const { wanted, format, unitsInNames } = request;
  const spool = await Spool.open(request.folder);
  try {
    const selection = await select(project, wanted);
    const columns = columnsOf(selection, unitsInNames);
    const tooMany = (): UserError =>
      new UserError({
        message: format.rowLimit?.message ?? "",
        hint: "Export to .parquet or .csv, or select fewer rows with --sql.",
      });
    const most = format.rowLimit?.most;
    if (most !== undefined && (await isKnownToExceed(db, selection.sql, most))) throw tooMany();
    let rowCount = 0;
    await db.stream(selection.sql, [], (found) => {
      rowCount += found.length;
      if (most !== undefined && rowCount > most) throw tooMany();
      const rows = found.map((row) => selection.columns.map(({ at }) => row[at] ?? null));
      for (const [at, { profile }] of columns.entries()) for (const row of rows) profile.add(row[at] ?? null);
      return spool.add(rows);
    });
    const name = "table" in wanted ? wanted.table : "query";
    await request.write(format.encode({ name, columns, rowCount, batches: spool.batches() }, request));
    return rowCount;
  } catch (error) {
    if (error instanceof UserError || db.dialect.classify(error) === undefined) throw error;
    throw new UserError(`The database refuses the query: ${messageOf(error)}.`, { cause: error });
  } finally {
    await spool.close();
  }
}

/** Parquet's readers need names that differ by more than case. */
function columnsOf({ columns }: Selection, unitsInNames: boolean): ExportColumn[] {
  const taken = new Set<string>();
  return columns.map(({ name: given, unit, kind }) => {
    let name = given;
    for (let copy = 2; taken.has(name.toLowerCase()); copy++) name = `${given}_${copy}`;
    taken.add(name.toLowerCase());
    return { name: unitsInNames && unit ? `${name} [${unit}]` : name, unit, profile: new ColumnProfile(kind) };
  });
}

/** The database counts much faster than it hands rows over. */
async function isKnownToExceed(db: Database, sql: string, most: number): Promise<boolean> {
  try {
    return (await db.values(`select 1 from (${sql}) mafw_counted limit 1 offset ${most}`)).length > 0;
  } catch {
    // MariaDB refuses a subquery whose names repeat. Any other fault shows again when the rows are read.
    return false;
  }
}
