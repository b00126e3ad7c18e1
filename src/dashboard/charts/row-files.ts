// Finds the run that each row of a plot came from.

import type { Database } from "../../db/database.js";
import type { LookedUp, LookUp } from "../../db/look-up/look-up.js";
import { selectValues } from "../../db/select-by-key.js";
import { besideName } from "../../library/plotter-base.js";
import { type Column, cellOf, textOf } from "../../plot/column.js";
import type { Frame } from "../../plot/frame.js";
import type { SourceLayout } from "../source-layout.js";

export interface RowFiles {
  readonly source: string | undefined;
  /** The one file that all rows are of. */
  readonly only?: string;
  /** Otherwise, the name of each row's file, or the key under which `namedIn` has that. */
  readonly keys?: Column;
  readonly namedIn?: { readonly table: string; readonly by: readonly string[]; readonly column: string };
}

/** The files with these values of `keys`. Only those in view are looked up, since a plot may have 100,000. */
export async function fileNames(
  db: Database,
  { only, keys, namedIn }: RowFiles,
  wanted: readonly number[],
): Promise<(string | null)[]> {
  if (!keys) return wanted.map(() => only ?? null);
  if (!namedIn) return wanted.map((key) => textOf(keys, key));
  const { table, by, column } = namedIn;
  const tuples = wanted.map((key) => [cellOf(keys, key) as number | string]);
  const found = await selectValues(db, [...by, column], { table, by, tuples });
  const names = new Map(found.map(([key, name]) => [String(key), String(name)]));
  return wanted.map((key) => names.get(textOf(keys, key)) ?? null);
}

export interface FileTrace {
  /** What to look up in place of the Plotter's own request, and the columns that the plot's data must keep. */
  readonly request: LookUp;
  readonly columns: readonly string[];
  filesOf(data: Frame): RowFiles | undefined;
}

/** Sources may share a table. A run's page then finds the source by the file's name. */
function sourceOf(sources: readonly SourceLayout[], table: string | undefined): string | undefined {
  const [source, other] = sources.filter((candidate) => candidate.table === table);
  return other ? undefined : source?.name;
}

export const traceOneRun = (request: LookUp, files: RowFiles): FileTrace => ({
  request,
  columns: [],
  filesOf: () => files,
});

/** By key where that leads to a source's table. A key needs no join, so the step's partial results still serve. */
export async function traceFiles(
  request: LookUp,
  sources: readonly SourceLayout[],
  lookUp: (request: LookUp) => Promise<LookedUp>,
): Promise<FileTrace> {
  const keyed: LookUp = { ...request, file: "key" };
  const { file, toFile } = await lookUp(keyed);
  const source = toFile && sources.find(({ table }) => table === toFile.to);
  if (file === undefined || !toFile || !source) return traceByName(request, sources);
  const filesOf = (data: Frame): RowFiles | undefined => {
    const keys = data.columns.find(({ name }) => name === besideName(file));
    if (!keys || keys.type === "time") return undefined;
    const { to: table, toColumns: by } = toFile;
    return { source: sourceOf(sources, table), keys, namedIn: { table, by, column: source.column } };
  };
  return { request: keyed, columns: [file], filesOf };
}

function traceByName(request: LookUp, sources: readonly SourceLayout[]): FileTrace {
  const columns = sources.map(({ table, column }) => `${table}.${column}`);
  const filesOf = (data: Frame): RowFiles | undefined => {
    const found = columns.map((wanted) => data.columns.find(({ name }) => name === besideName(wanted)));
    const keys = found.find(Boolean);
    return keys && { source: sourceOf(sources, sources[found.indexOf(keys)]?.table), keys };
  };
  return { request: { ...request, optional: [...(request.optional ?? []), ...columns] }, columns, filesOf };
}
