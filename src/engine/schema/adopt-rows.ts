import { existsSync } from "node:fs";
import { basename, isAbsolute, join } from "node:path";
import { columnList, keyText } from "../../db/keys.js";
import { isChecksum, matchesChecksum } from "../../db/models/file-checksum.js";
import { setColumn } from "../../db/packed-rows.js";
import { selectValues } from "../../db/select-by-key.js";
import type { SqlValue } from "../../db/table.js";
import type { WrittenTable } from "../../executors/job.js";
import { nameRules } from "../../sources/names.js";
import type { SourceSettings } from "../../sources/settings.js";
import { projectPath, realLocation, realPath } from "../../util/paths.js";
import { locate } from "../../util/volumes.js";
import { MissingFiles } from "../files/missing-files.js";
import type { StepGraph, Tables } from "../model/context.js";
import type { DecidedItem } from "../model/item-states.js";
import { replaces } from "../model/item-states.js";
import type { Step } from "../model/step.js";
import type { LedgerEntry } from "../store/ledger.js";
import { KeyList, type OwnedRows, readOwnedRows, rowKey, valuesOfKey, writeOwnedRows } from "../store/owned-rows.js";
import { checksumIn } from "../store/reasons.js";

/** Gives a row's item, from the columns that tie it to one. */
type ItemOf = (values: readonly SqlValue[]) => Promise<string | undefined> | string | undefined;

/**
 * Gives a new step the rows that its tables hold already and that no step owns, such as those made by Python MAFw, so
 * that its first run updates them in place and does not double them. In a transaction.
 */
export async function adoptRows(project: Tables & StepGraph, step: Step): Promise<void> {
  const { db } = project;
  const owned = new Map<string, OwnedRows>();
  for (const written of step.dependencies?.task.writes ?? []) {
    const { table } = written;
    const { by, itemOf } = tieOf(project, step, written);
    if (by.length === 0) continue;
    const { primaryKey } = project.table(table);
    const select = `select ${columnList(db.dialect, [...by, ...primaryKey])} from ${db.dialect.quote(table)} order by ${columnList(db.dialect, primaryKey)}`;
    await db.stream(select, [], async (rows) => {
      for (const row of rows) {
        const item = await itemOf(row.slice(0, by.length));
        if (item === undefined) continue;
        const tables: OwnedRows = owned.get(item) ?? new Map();
        const keys = tables.get(table) ?? new KeyList();
        keys.push(rowKey(row.slice(by.length)));
        owned.set(item, tables.set(table, keys));
      }
    });
  }
  const entries = [...owned].map(
    ([item, rows]): LedgerEntry => ({
      item,
      state: "done",
      inputs: "",
      recipe: "",
      stamp: null,
      shape: null,
      ownedRows: writeOwnedRows(rows),
      ownedFiles: null,
      stale: "adopted",
      reason: "adopted",
      ranAt: 0,
      note: null,
    }),
  );
  await project.ledger.put(step.id, entries);
  const { source } = step.declaration;
  if (!source || owned.size === 0) return;
  // Their files may have gone to tape long ago, and a first run must not cost their rows.
  const rules = nameRules(source);
  const absent = [...owned.keys()].filter((name) => rules.whyNot(name) || !existsSync(join(source.folder, name)));
  await new MissingFiles(project, step).mark(absent, source.onMissing === "keep" ? "kept" : "held");
}

function tieOf(
  project: StepGraph,
  step: Step,
  { table, link, sourceFile }: WrittenTable,
): { by: string[]; itemOf: ItemOf } {
  const shared = project.records.some(({ id, writes }) => id !== step.id && writes.includes(table));
  if (!sourceFile) {
    const by = shared ? [] : link.map(({ column }) => column);
    return { by, itemOf: (values) => (values.includes(null) ? undefined : keyText(values)) };
  }
  const source = step.declaration.source as SourceSettings;
  let real: string | undefined;
  const itemOf: ItemOf = ([stored, checksum]) => {
    if (typeof stored !== "string") return undefined;
    const isFull = isAbsolute(stored) || /^[A-Za-z]:\\/.test(stored);
    // Sources store relative names, so in a shared table those are another source's.
    if (!isFull && shared) return undefined;
    if (!isFull && existsSync(join(source.folder, stored)))
      return projectPath(source.folder, join(source.folder, stored));
    const path = locate(project.plan.folder, stored);
    real ??= realPath(source.folder);
    const name = [projectPath(source.folder, path), projectPath(real, realLocation(path))].find(
      (each) => !isAbsolute(each),
    );
    if (name !== undefined && (isAbsolute(stored) || !isFull)) return name;
    return isFull ? nameAfterMove(source.folder, stored, checksum) : stored;
  };
  return { by: [sourceFile.column, ...(sourceFile.checksumColumn ? [sourceFile.checksumColumn] : [])], itemOf };
}

/** The name of a file whose folder has been moved or copied here, if its checksum proves that it is the same. */
async function nameAfterMove(
  folder: string,
  stored: string,
  checksum: SqlValue | undefined,
): Promise<string | undefined> {
  if (!isChecksum(checksum)) return undefined;
  const parts = stored.split(/[/\\]/).filter((part) => part !== "" && part !== "..");
  for (let start = parts.indexOf(basename(folder)) + 1; start < parts.length; start++) {
    const name = parts.slice(start).join("/");
    if (await matchesChecksum([join(folder, name)], checksum).catch(() => false)) return name;
  }
  return undefined;
}

/** The checksum that each of a source's items has in its row now, by key. An item whose row is gone has none. */
export async function storedChecksums(
  project: Tables,
  step: Step,
  items: readonly DecidedItem[],
): Promise<Map<string, SqlValue>> {
  const written = step.dependencies?.task.writes[0];
  const rerun = written?.sourceFile ? items.filter((item) => replaces(item) && item.entry?.ownedRows) : [];
  if (!written?.sourceFile || rerun.length === 0) return new Map();
  const { column, checksumColumn = column } = written.sourceFile;
  const table = project.table(written.table);
  const { name, primaryKey } = table;
  const itemOfRow = new Map<string, string>();
  const tuples: SqlValue[][] = [];
  for (const { key, entry } of rerun) {
    const [first] = readOwnedRows(entry?.ownedRows).get(name) ?? [];
    if (first === undefined) continue;
    tuples.push(valuesOfKey(first, table));
    itemOfRow.set(String(first), key);
  }
  const found = await selectValues(project.db, [checksumColumn, ...primaryKey], {
    table: name,
    by: primaryKey,
    tuples,
  });
  return new Map(found.map(([checksum = null, ...key]) => [itemOfRow.get(String(rowKey(key))) as string, checksum]));
}

/** A SHA-256 stays in its row while it is true: to Python MAFw's triggers another checksum is a changed file. */
export async function keepSha256(step: Step, { key, entry, outcome }: DecidedItem, stored: SqlValue): Promise<void> {
  const written = step.dependencies?.task.writes[0];
  if (outcome.kind !== "done" || !written?.sourceFile || !isChecksum(stored) || stored.length !== 64) return;
  const { column, checksumColumn = column } = written.sourceFile;
  const known = checksumIn(entry?.inputs ?? "");
  const path = join(step.declaration.source?.folder as string, key);
  const isTrue = known
    ? known === checksumIn(outcome.inputs)
    : await matchesChecksum([path], stored).catch(() => false);
  const chunks = isTrue ? outcome.tables.find((result) => result.table === written.table)?.chunks : undefined;
  for (const chunk of chunks ?? []) setColumn(chunk, checksumColumn, stored);
}
