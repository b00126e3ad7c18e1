import { isAbsolute } from "node:path";
import { keyText, keyValues } from "../../db/keys.js";
import type { SqlCondition } from "../../db/row-filter.js";
import { selectRows, selectValues } from "../../db/select-by-key.js";
import type { Row } from "../../db/table.js";
import type { JobFile } from "../../executors/job.js";
import { companionsIn } from "../../sources/companions.js";
import { projectPath } from "../../util/paths.js";
import type { Stamp } from "../../util/stamp.js";
import { splitCompanions } from "../../util/stamp.js";
import { locate } from "../../util/volumes.js";
import { KeySet, readOwnedRows, rowKey } from "../store/owned-rows.js";
import { checksumIn } from "../store/reasons.js";
import type { StepGraph, Tables } from "./context.js";
import { sourceFileColumn } from "./dependencies.js";
import type { RowFile } from "./item-states.js";
import type { Step } from "./step.js";
import { outputTablesOf } from "./step-records.js";

/** No file has this stamp, so an item waits for an adopted file that has not been seen yet. */
const neverSeen: Stamp = "?0:0";

const valuesIn = (row: Row, columns: readonly string[]): Row[string][] => columns.map((name) => row[name] ?? null);

/** The files of a step's item rows, in their order: each row's own, or that of the nearest row that it refers to. */
export async function filesOfRows(
  project: Tables & StepGraph,
  step: Step,
  itemRows: readonly Row[],
): Promise<(RowFile | undefined)[]> {
  const route = step.dependencies?.fileRoute;
  if (!route) return [];
  let rows: (Row | undefined)[] = [...itemRows];
  for (const { to, fromColumns, toColumns } of route) {
    const tuples = rows.flatMap((row) => (row ? [valuesIn(row, fromColumns)] : []));
    const parents = new Map(
      (await selectRows(project.db, { table: to, by: toColumns, tuples })).map((row) => [
        keyText(valuesIn(row, toColumns)),
        row,
      ]),
    );
    rows = rows.map((row) => row && parents.get(keyText(valuesIn(row, fromColumns))));
  }

  const table = project.table(route.at(-1)?.to ?? (step.itemTable as string));
  const { column } = sourceFileColumn(project.models.get(table.name));
  const names = rows.map((row) => (typeof row?.[column] === "string" ? row[column] : undefined));
  if (outputTablesOf(project).includes(table.name)) return outputsNamed(project, names);
  const sources = project.sourcesOf(table.name);
  const files: (RowFile | undefined)[] = names.map(() => undefined);
  for (const source of sources) {
    const folder = project.folderOf(source);
    const runs = project.stepWithId(source.id) !== undefined;
    // A row adopted from Python MAFw keeps its absolute path until its file is seen.
    const inSource = names.map((name) => (name && isAbsolute(name) ? projectPath(folder, name) : name));
    const entries = await project.ledger.columnsOf<[string, string, Stamp | null, string | null]>(
      source.id,
      inSource.filter((name) => name !== undefined),
      sources.length > 1 ? ["inputs", "stamp", "owned_rows"] : ["inputs", "stamp"],
    );
    for (const [at, name] of inSource.entries()) {
      const entry = name === undefined ? undefined : entries.get(name);
      if (name === undefined || !entry) continue;
      const [, inputs, stamp, ownedRows] = entry;
      // Two sources may each have a file of this name.
      if (sources.length > 1) {
        const owned = readOwnedRows(ownedRows).get(table.name);
        if (!owned || !new KeySet([rowKey(valuesIn(rows[at] as Row, table.primaryKey))]).meets(owned)) continue;
      }
      const path = `${folder}/${name}`;
      // A source that is not run does not keep its stamps current.
      if (!runs) files[at] = { path, name };
      else
        files[at] = {
          path,
          name,
          checksum: checksumIn(inputs) ?? "",
          stamp: splitCompanions(stamp ?? neverSeen)[0],
          companions: companionsIn(inputs),
          sourceId: source.id,
        };
    }
  }
  const base = sources[0] ? project.folderOf(sources[0]) : project.plan.folder;
  return names.map(
    (name, at) =>
      files[at] ?? (name === undefined ? undefined : { path: locate(project.plan.folder, name, base), name }),
  );
}

/** Files that steps have made. They get no stamp, since a copy of the project has other times and is just as good. */
async function outputsNamed(
  { db, plan }: Tables & StepGraph,
  names: readonly (string | undefined)[],
): Promise<(RowFile | undefined)[]> {
  const tuples = names.flatMap((name) => (name === undefined ? [] : [[name]]));
  const recorded = await selectValues(db, ["path", "checksum"], { table: "mafw_output", by: ["path"], tuples });
  const checksums = new Map(recorded as [string, string][]);
  return names.map((name) =>
    name === undefined ? undefined : { path: locate(plan.folder, name), name, checksum: checksums.get(name) },
  );
}

/** The table that names the files of a step's items. */
export const fileTableOf = ({ dependencies, itemTable }: Step): string | undefined =>
  dependencies?.fileRoute && (dependencies.fileRoute.at(-1)?.to ?? itemTable);

/** What selects the rows that pass a step's filter. One that does not fit the tables is a UserError. */
export async function filterCondition(
  { db, schema, steps, models }: Tables & StepGraph,
  { planned: { filter }, itemTable }: Step,
): Promise<SqlCondition | undefined> {
  if (!filter || itemTable === undefined) return undefined;
  // A table without a model gets its columns with its first rows.
  const emptyTables: string[] = [];
  for (const table of new Set(steps.flatMap(({ writes }) => writes))) {
    if (models.has(table) || !schema.tables.has(table)) continue;
    if ((await db.values(`select 1 from ${db.dialect.quote(table)} limit 1`)).length === 0) emptyTables.push(table);
  }
  return filter.where(itemTable, schema, db.dialect, { emptyTables });
}

/** The rows of a step's items, by key. */
export async function rowsOfItems(
  project: Tables & StepGraph,
  step: Step,
  keys: readonly string[],
  filtered = false,
): Promise<Map<string, Row>> {
  const table = project.table(step.itemTable as string);
  const where = filtered ? await filterCondition(project, step) : undefined;
  const rows = await selectRows(project.db, {
    table: table.name,
    by: table.primaryKey,
    tuples: keys.map((key) => keyValues(key, table)),
    where,
  });
  return new Map(rows.map((row) => [keyText(valuesIn(row, table.primaryKey)), row]));
}

/** What users call an item: its file's name where it has one, else its table and key. */
export function labelOf(step: Step, key: string, file: JobFile | undefined): string {
  if (step.kind !== "row") return key;
  return file ? file.name : `${step.itemTable} ${key}`;
}

export async function labelsOf(project: Tables & StepGraph, step: Step, keys: readonly string[]): Promise<string[]> {
  if (!step.dependencies?.fileRoute) return keys.map((key) => labelOf(step, key, undefined));
  const rows = await rowsOfItems(project, step, keys);
  const files = await filesOfRows(project, step, [...rows.values()]);
  const byKey = new Map([...rows.keys()].map((key, at) => [key, files[at]]));
  return keys.map((key) => labelOf(step, key, byKey.get(key)));
}
