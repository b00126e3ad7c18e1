import { resolve } from "node:path";
import type { Database } from "../../db/database.js";
import { Marks } from "../../engine/model/marks.js";
import { readMarks } from "../../steering/marks-file.js";
import { projectPath } from "../../util/paths.js";
import type { RunCounts, RunRow, RunState, RunsPage, RunsRequest } from "../run-protocol.js";
import type { SourceLayout } from "../source-layout.js";
import { contains } from "./column-filter.js";
import { withExcludedValues } from "./excluded-values.js";
import { cellOf, conditionsOf, countListing, oneOf, viewOf } from "./listing.js";
import { type ListedRow, readListing } from "./listing-page.js";
import { type Runs, runsOf } from "./run-listing.js";

export interface RunsQuestion extends RunsRequest {
  readonly source: SourceLayout;
}

/** The columns that a `RunRow` has under names of their own. */
export const fixedColumns = 3;
const mostWords = 10;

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
  const { rows, more } = await readListing(db, runs, conditions, request, signal);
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
