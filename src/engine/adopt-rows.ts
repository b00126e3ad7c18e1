import { isAbsolute } from "node:path";
import { columnList, keyText } from "../db/keys.js";
import type { SqlValue } from "../db/table.js";
import { projectPath } from "../util/paths.js";
import type { Entry } from "./ledger.js";
import { KeyList, type OwnedRows, rowKey, writeOwnedRows } from "./owned.js";
import type { Project } from "./project.js";
import type { Step } from "./step.js";

/**
 * Gives a new step the rows that its tables hold already and that no step owns, such as those made by Python MAFw, so
 * that its first run updates them in place and does not double them. In a transaction.
 */
export async function adoptRows(project: Project, step: Step): Promise<void> {
  const { db } = project;
  const owned = new Map<string, OwnedRows>();
  for (const { table, link, sourceFile } of step.wiring?.brief.writes ?? []) {
    const by = sourceFile ? [sourceFile.column] : link.map(({ column }) => column);
    if (by.length === 0 || project.records.some(({ id, writes }) => id !== step.id && writes.includes(table))) continue;
    const { primaryKey } = project.table(table);
    const select = `select ${columnList(db.dialect, [...by, ...primaryKey])} from ${db.dialect.quote(table)} order by ${columnList(db.dialect, primaryKey)}`;
    await db.stream(select, [], (rows) => {
      for (const row of rows) {
        const item = sourceFile
          ? nameInSource(step, row[0])
          : row.slice(0, by.length).includes(null)
            ? undefined
            : keyText(row.slice(0, by.length));
        if (item === undefined) continue;
        const tables: OwnedRows = owned.get(item) ?? new Map();
        const keys = tables.get(table) ?? new KeyList();
        keys.push(rowKey(row.slice(by.length)));
        owned.set(item, tables.set(table, keys));
      }
    });
  }
  const entries = [...owned].map(
    ([item, rows]): Entry => ({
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
}

function nameInSource({ declaration }: Step, stored: SqlValue | undefined): string | undefined {
  if (typeof stored !== "string") return undefined;
  const name = isAbsolute(stored) ? projectPath(declaration.source?.folder as string, stored) : stored;
  return isAbsolute(name) ? undefined : name;
}
