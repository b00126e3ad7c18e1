import { setImmediate as nextTurn } from "node:timers/promises";
import { UserError } from "../../util/errors.js";
import { isMassDeletion } from "../../util/mass-deletion.js";
import { locate } from "../../util/volumes.js";
import type { Database } from "../database.js";
import type { ColumnDefinition, Row, TableDefinition } from "../table.js";
import { namesInColumn, splitFileList } from "./file-list.js";
import { type FileState, FileStates } from "./file-states.js";
import type { Store } from "./signals.js";

export interface FileCheckOptions {
  /** Deletes the rows also where a whole folder is missing or empty, or most of the files are gone. */
  readonly acceptDeletions?: boolean;
}

export interface FileCheck {
  /** The rows that were deleted. */
  readonly removed: number;
  /** The rows that stay because their files can be neither seen nor known to be gone. */
  readonly unknown: number;
}

export interface FileCheckRequest extends FileCheckOptions {
  readonly table: TableDefinition;
  readonly rows: readonly Row[];
  /** The number of rows in the whole table. */
  readonly total: number;
  readonly checksums: boolean;
}

/** The first that any of a row's files is in decides. */
const precedence: readonly FileState[] = ["unreadable", "unseen", "missing", "changed", "intact"];
const rowsPerTurn = 256;

/** Deletes the rows whose files are gone or, with `checksums`, changed. No file of theirs goes with them. */
export async function removeStaleRows({ database, folder, log }: Store, request: FileCheckRequest): Promise<FileCheck> {
  const { table, rows, total, checksums, acceptDeletions } = request;
  const columns = table.columns.filter(({ file }) => (checksums ? file?.checksumColumn : file));
  if (columns.length === 0 || (await isFilledBySource(database, table.name))) return { removed: 0, unknown: 0 };

  const states = checksums ? await FileStates.load(database, table.name) : new FileStates();
  const found: Record<FileState, Row[]> = { unreadable: [], unseen: [], missing: [], changed: [], intact: [] };
  for (const [at, row] of rows.entries()) {
    if (at % rowsPerTurn === 0) await nextTurn();
    const seen: FileState[] = ["intact"];
    for (const column of columns) {
      const paths = namesInColumn(row, column).map((name) => locate(folder, name));
      const checksum = checksums ? row[column.file?.checksumColumn as string] : undefined;
      if (paths.length > 0) seen.push(await states.of(paths, typeof checksum === "string" ? checksum : undefined));
    }
    found[precedence.find((state) => seen.includes(state)) as FileState].push(row);
  }
  await states.save(database, table.name, rows.length === total);

  const gone = [...found.missing, ...(acceptDeletions ? found.unseen : [])];
  const unknown = [...found.unreadable, ...(acceptDeletions ? [] : found.unseen)];
  const example = (row: Row | undefined): string =>
    `such as ${columns.flatMap((column) => namesInColumn(row ?? {}, column)).join(", ")}`;
  if (!acceptDeletions && isMassDeletion(gone.length, total)) {
    throw new UserError({
      message: `The files of ${gone.length} of the ${total} rows of "${table.name}" are gone, ${example(gone[0])}. No row was deleted.`,
      hint: "Put them back, or check with acceptDeletions: true.",
    });
  }
  if (unknown.length > 0) {
    log?.warn(
      `"${table.name}" keeps ${unknown.length} rows whose files or folders cannot be seen, ${example(unknown[0])}.`,
    );
  }
  if (checksums && gone.length > 0)
    log?.warn(`"${table.name}" loses ${gone.length} rows whose files are gone, ${example(gone[0])}.`);
  return { removed: await deleteKeepingFiles(database, table, [...gone, ...found.changed]), unknown: unknown.length };
}

/** Such rows name files relative to the source's folder, and the engine follows those files itself. */
async function isFilledBySource(database: Database, table: string): Promise<boolean> {
  if (!(await database.describe()).tables.has("mafw_step")) return false;
  const steps = (await database.values<[string]>("select about from mafw_step")).map(([about]) => JSON.parse(about));
  return steps.some(({ source, writes }) => source && writes[0] === table);
}

/** The triggers stay on, so that files derived from these rows do go to the trash. */
async function deleteKeepingFiles(database: Database, table: TableDefinition, rows: readonly Row[]): Promise<number> {
  if (rows.length === 0) return 0;
  const { dialect } = database;
  const files: ColumnDefinition[] = table.columns.filter(({ file }) => file);
  // A row that someone has pointed at another file meanwhile no longer matches.
  const identity = [...table.primaryKey, ...files.flatMap(({ name, file }) => [name, file?.checksumColumn ?? name])];
  const kept = new Set(rows.flatMap((row) => files.flatMap((column) => namesInColumn(row, column))));
  const hasOrphans = (await database.describe()).tables.has("orphan_file");
  return database.transaction(async () => {
    let removed = 0;
    for (const row of rows) {
      const tests = identity.map((name) => `${dialect.quote(name)} ${row[name] === null ? "is null" : "= ?"}`);
      const values = identity.flatMap((name) => row[name] ?? []);
      removed += await database.run(`delete from ${dialect.quote(table.name)} where ${tests.join(" and ")}`, values);
    }
    const orphans = hasOrphans
      ? await database.values<[number, string]>("select file_id, filenames from orphan_file")
      : [];
    for (const [id, names] of orphans) {
      if (!kept.has(names) && !splitFileList(names).some((name) => kept.has(name))) continue;
      await database.run("delete from orphan_file where file_id = ?", [id]);
    }
    return removed;
  });
}
