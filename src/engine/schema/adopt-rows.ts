import { existsSync } from "node:fs";
import { basename, isAbsolute, join } from "node:path";
import { columnList, keyText } from "../../db/keys.js";
import { isChecksum, matchesChecksum } from "../../db/models/file-checksum.js";
import { selectValues } from "../../db/select-by-key.js";
import type { SqlValue } from "../../db/table.js";
import type { WrittenTable } from "../../executors/job.js";
import { nameRules } from "../../sources/names.js";
import type { SourceSettings } from "../../sources/settings.js";
import { projectPath, realLocation, realPath } from "../../util/paths.js";
import { locate } from "../../util/volumes.js";
import { type Decided, replaces } from "../commit/batch-writer.js";
import { MissingFiles } from "../files/missing-files.js";
import type { Project } from "../model/project.js";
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
export async function adoptRows(project: Project, step: Step): Promise<void> {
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
  project: Project,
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

/** Before a source's commit: amends the outcomes that would harm rows which it did not make. */
export async function protectAdoptedRows(project: Project, step: Step, works: readonly Decided[]): Promise<void> {
  const written = step.dependencies?.task.writes[0];
  const rerun = works.filter((work) => replaces(work) && work.entry?.ownedRows);
  if (!written?.sourceFile || rerun.length === 0) return;
  const { column, checksumColumn = column } = written.sourceFile;
  const table = project.table(written.table);
  const keyOf = ({ entry }: Decided): SqlValue[] => {
    const [first] = readOwnedRows(entry?.ownedRows).get(table.name) ?? [];
    return first === undefined ? [] : valuesOfKey(first, table);
  };
  const tuples = rerun.map(keyOf).filter((key) => key.length > 0);
  const { name, primaryKey } = table;
  const found = await selectValues(project.db, [checksumColumn, ...primaryKey], {
    table: name,
    by: primaryKey,
    tuples,
  });
  const checksums = new Map(found.map(([checksum, ...key]) => [keyText(key), checksum]));
  for (const work of rerun) {
    const { entry, outcome } = work;
    const stored = checksums.get(keyText(keyOf(work)));
    if (stored === undefined) continue;
    // A mistake in porting an importer must not cost the rows, and all that refers to them.
    if ((outcome.kind === "failed" || outcome.kind === "skipped") && entry?.recipe === "") {
      work.outcome = {
        kind: "unavailable",
        message: `${outcome.message} Its row stays until it is imported or deleted.`,
      };
    }
    if (outcome.kind !== "done" || !isChecksum(stored) || stored.length !== 64) continue;
    // A SHA-256 stays while it is true: to Python MAFw's triggers another checksum is a changed file.
    const known = checksumIn(entry?.inputs ?? "");
    const path = join(step.declaration.source?.folder as string, work.key);
    const isTrue = known
      ? known === checksumIn(outcome.inputs)
      : await matchesChecksum([path], stored).catch(() => false);
    const chunks = isTrue ? outcome.tables.find((result) => result.table === name)?.chunks : undefined;
    for (const { columns, rows } of chunks ?? []) for (const row of rows) row[columns.indexOf(checksumColumn)] = stored;
  }
}
