import { resolve } from "node:path";
import type { Database } from "../../db/database.js";
import { Marks } from "../../engine/model/marks.js";
import { readMarks } from "../../steering/marks-file.js";
import { inNaturalOrder } from "../../util/natural-order.js";
import { projectPath } from "../../util/paths.js";
import { pageSize } from "../protocol.js";
import type { RunCounts, RunRow, RunState, RunsPage, RunsRequest } from "../run-protocol.js";
import type { SourceLayout } from "../source-layout.js";
import { contains } from "./column-filter.js";
import { withExcludedValues } from "./excluded-values.js";
import { allOf, cellOf, conditionsOf, countListing, oneOf, tablesFor, viewOf } from "./listing.js";
import { type ListedRow, readListing } from "./listing-page.js";
import { type Runs, runsOf } from "./run-listing.js";

export interface RunsQuestion extends RunsRequest {
  readonly source: SourceLayout;
}

/** The columns that a `RunRow` has under names of their own. */
export const fixedColumns = 3;
const mostWords = 10;
/** No index has the natural order, so each page sorts all names. More than this come in the order of the index. */
const mostSortedNames = 20_000;

export const marksIn = (folder: string): Marks => new Marks(folder, readMarks(folder));

export function runRow({ values }: ListedRow, source: SourceLayout, marks: Marks): RunRow {
  const [name, state, updatedAt] = values as [string, RunState, number];
  const { exclude = false, note } = marks.of(resolve(source.folder, name)) ?? {};
  return { name, state, updatedAt, exclude, note, cells: values.slice(fixedColumns).map(cellOf) };
}

/** All but the one on the state. Each word of a search must be in the file's name or in its note. */
function conditionsFor(
  db: Database,
  runs: Runs,
  { source, search, noted, filters }: RunsQuestion,
  marks: Marks,
): string[] {
  const notes = marks.paths.flatMap((path) => {
    const note = marks.of(path)?.note?.toLowerCase();
    return note ? { name: projectPath(source.folder, path), note } : [];
  });
  const notedWith = (word: string): string =>
    oneOf(
      db,
      "i.item",
      notes.filter(({ note }) => note.includes(word.toLowerCase())).map(({ name }) => name),
    );
  const words = search.split(/\s+/).filter(Boolean).slice(0, mostWords);
  return [
    ...words.map((word) => `${contains(db.dialect, "i.item", word)} or ${notedWith(word)}`),
    ...(noted ? [notedWith("")] : []),
    ...conditionsOf(db, runs, filters),
  ];
}

/** A page with `run2` before `run10`. Undefined for another order, and for too many files. */
async function readByName(
  db: Database,
  runs: Runs,
  conditions: readonly string[],
  { sort = "file", descending, offset }: RunsQuestion,
  signal: AbortSignal,
): Promise<{ rows: ListedRow[]; more: boolean } | undefined> {
  if (sort !== "file") return undefined;
  const beyond = await db.values(`select 1 from ${runs.table} where ${runs.scope} limit 1 offset ${mostSortedNames}`);
  if (beyond.length > 0) return undefined;
  const matching = await db.values<[string]>(
    `select i.item from ${tablesFor(runs, conditions)} where ${allOf([runs.scope, ...conditions])}`,
  );
  const all = inNaturalOrder(matching.map(([name]) => name));
  const names = (descending ? all.reverse() : all).slice(offset, offset + pageSize);
  const page = { ...runs, scope: allOf([runs.scope, oneOf(db, "i.item", names)]) };
  const { rows } = await readListing(db, page, [], { sort: undefined, descending: false, offset: 0 }, signal);
  const placeOf = ({ key }: ListedRow): number => names.indexOf(key[0] as string);
  return { rows: rows.sort((a, b) => placeOf(a) - placeOf(b)), more: all.length > offset + pageSize };
}

export async function readRuns(
  db: Database,
  request: RunsQuestion,
  marks: Marks,
  signal: AbortSignal,
): Promise<RunsPage> {
  const { source, state } = request;
  const runs = await withExcludedValues(db, await runsOf(db, source), source, marks);
  const conditions = conditionsFor(db, runs, request, marks);
  if (state !== undefined) conditions.push(oneOf(db, runs.state, [state]));
  const { rows, more } =
    (await readByName(db, runs, conditions, request, signal)) ??
    (await readListing(db, runs, conditions, request, signal));
  return {
    source: source.name,
    columns: runs.columns.slice(fixedColumns).map(viewOf),
    rows: rows.map((row) => runRow(row, source, marks)),
    more,
  };
}

export async function countRuns(
  db: Database,
  request: RunsQuestion,
  marks: Marks,
  signal: AbortSignal,
): Promise<RunCounts> {
  const runs = await withExcludedValues(db, await runsOf(db, request.source), request.source, marks);
  return Object.fromEntries(await countListing(db, runs, conditionsFor(db, runs, request, marks), signal, runs.state));
}
