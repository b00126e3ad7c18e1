import { basename } from "node:path";
import { namesInColumn } from "../../db/models/file-list.js";
import { PlotterOutput } from "../../db/models/standard-tables.js";
import type { ColumnDefinition } from "../../db/table.js";
import { realLocation } from "../../util/paths.js";
import { locate } from "../../util/volumes.js";
import type { StepGraph, Tables } from "../model/context.js";

/** Up to this many files, the database sifts the rows by name first. */
const mostSifted = 50;

/** The stored columns that name files, by their models. */
export function fileColumns({ models, schema }: Tables): { table: string; column: ColumnDefinition }[] {
  const tables = new Map([PlotterOutput, ...models.values()].map(({ table }) => [table.name, table]));
  tables.delete("orphan_file");
  return [...tables.values()].flatMap(({ name, columns }) => {
    const stored = schema.tables.get(name)?.columns.map((column) => column.name) ?? [];
    return columns
      .filter((column) => column.file && stored.includes(column.name))
      .map((column) => ({ table: name, column }));
  });
}

/** The files that no row names, however it might spell their paths. */
export async function withoutNamedFiles(project: Tables & StepGraph, paths: readonly string[]): Promise<string[]> {
  if (paths.length === 0) return [];
  const { db, plan } = project;
  const baseNames = new Set(paths.map((path) => basename(path)));
  // Other characters may be escaped in a list, so they match anything.
  const patterns =
    paths.length > mostSifted ? ["%"] : [...baseNames].map((name) => `%${name.replace(/[^\w.-]+/g, "%")}%`);
  const named = new Set<string>();
  for (const { table, column } of fileColumns(project)) {
    const [source] = project.sourcesOf(table);
    const folder = source ? project.folderOf(source) : plan.folder;
    const quoted = db.dialect.quote(column.name);
    const where = patterns.map(() => `${quoted} like ?`).join(" or ");
    await db.stream(`select ${quoted} from ${db.dialect.quote(table)} where ${where}`, patterns, (rows) => {
      for (const name of rows.flatMap(([text = null]) => namesInColumn({ [column.name]: text }, column))) {
        const path = locate(plan.folder, name, folder);
        if (baseNames.has(basename(path))) named.add(realLocation(path));
      }
    });
  }
  return paths.filter((path) => !named.has(realLocation(path)));
}
