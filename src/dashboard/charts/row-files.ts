// Finds the run that each row of a plot came from.

import type { Database } from "../../db/database.js";
import type { LookedUp, LookUp } from "../../db/look-up/look-up.js";
import { selectValues } from "../../db/select-by-key.js";
import { besideName } from "../../library/plotter-base.js";
import { cellOf, textOf } from "../../plot/column.js";
import type { Frame } from "../../plot/frame.js";
import type { SourceLayout } from "../source-layout.js";

export interface RowFiles {
  readonly source: string | undefined;
  /** Equal for the rows of one file. Without them, all rows are of one. */
  readonly codes?: Float64Array;
  nameOf(code: number): string | undefined;
}

export interface FileTrace {
  /** What to look up in place of the Plotter's own request, and the columns that the plot's data must keep. */
  readonly request: LookUp;
  readonly columns: readonly string[];
  filesOf(data: Frame): Promise<RowFiles | undefined>;
}

/** Sources may share a table. A run's page then finds the source by the file's name. */
function sourceOf(sources: readonly SourceLayout[], table: string | undefined): string | undefined {
  const [source, other] = sources.filter((candidate) => candidate.table === table);
  return other ? undefined : source?.name;
}

export const traceOneRun = (request: LookUp, source: string, file: string): FileTrace => ({
  request,
  columns: [],
  filesOf: async () => ({ source, nameOf: () => file }),
});

/** By key where that leads to a source's table. A key needs no join, so the step's partial results still serve. */
export async function traceFiles(
  db: Database,
  request: LookUp,
  sources: readonly SourceLayout[],
  lookUp: (request: LookUp) => Promise<LookedUp>,
): Promise<FileTrace> {
  const keyed: LookUp = { ...request, file: "key" };
  const { file, toFile } = await lookUp(keyed);
  const source = toFile && sources.find(({ table }) => table === toFile.to);
  if (file === undefined || !toFile || !source) return traceByName(request, sources);
  const filesOf = async (data: Frame): Promise<RowFiles | undefined> => {
    const keys = data.columns.find(({ name }) => name === besideName(file));
    if (!keys || keys.type === "time") return undefined;
    const tuples = [...new Set(keys.values)]
      .filter(Number.isFinite)
      .map((code) => [cellOf(keys, code) as number | string]);
    const { to: table, toColumns: by } = toFile;
    const found = await selectValues(db, [...by, source.column], { table, by, tuples });
    const names = new Map(found.map(([key, name]) => [String(key), String(name)]));
    return { source: sourceOf(sources, table), codes: keys.values, nameOf: (code) => names.get(textOf(keys, code)) };
  };
  return { request: keyed, columns: [file], filesOf };
}

function traceByName(request: LookUp, sources: readonly SourceLayout[]): FileTrace {
  const columns = sources.map(({ table, column }) => `${table}.${column}`);
  const filesOf = async (data: Frame): Promise<RowFiles | undefined> => {
    const found = columns.map((wanted) => data.columns.find(({ name }) => name === besideName(wanted)));
    const names = found.find(Boolean);
    if (!names) return undefined;
    const source = sourceOf(sources, sources[found.indexOf(names)]?.table);
    return { source, codes: names.values, nameOf: (code) => (Number.isNaN(code) ? undefined : textOf(names, code)) };
  };
  return { request: { ...request, optional: [...(request.optional ?? []), ...columns] }, columns, filesOf };
}
