import type { Database } from "../../db/database.js";
import { keyText } from "../../db/keys.js";
import type { Route } from "../../db/relations.js";
import { selectValues } from "../../db/select-by-key.js";
import type { Row, Schema, SqlValue } from "../../db/table.js";
import type { Marks } from "../../engine/model/marks.js";
import type { HistoryEvent } from "../../engine/store/history.js";
import { Ledger } from "../../engine/store/ledger.js";
import { readOwnedFiles } from "../../engine/store/owned-rows.js";
import { checksumIn } from "../../engine/store/reasons.js";
import type { Violation } from "../../processor/violation.js";
import { sizeOf } from "../../util/stamp.js";
import { imageTypeOf } from "../media-types.js";
import type { OutputView } from "../protocol.js";
import { Refusal } from "../refusal.js";
import type { RunDetails, RunProblem, RunTable } from "../run-protocol.js";
import type { SourceLayout } from "../source-layout.js";
import { withExcludedValues } from "./excluded-values.js";
import { cellOf, oneOf, viewOf } from "./listing.js";
import { readListing } from "./listing-page.js";
import { type ResultTable, runsOf } from "./run-listing.js";
import { fixedColumns, runRow } from "./run-queries.js";

export interface RunQuestion {
  readonly file: string;
  /** The first of these that has the file is taken. */
  readonly sources: readonly SourceLayout[];
}

const mostRows = { preamble: 200, others: 10 } as const;
const mostItems = 100;
const mostOutputs = 96;
const mostEvents = 50;

/** The keys of the first rows that a route leads to from a file's row. */
export async function itemsOf(db: Database, schema: Schema, table: string, row: Row, route: Route): Promise<string[]> {
  const keyOf = (name: string): readonly string[] => schema.tables.get(name)?.primaryKey ?? [];
  let tuples: SqlValue[][] = [(route[0]?.fromColumns ?? keyOf(table)).map((name) => row[name] ?? null)];
  for (const [at, { to, toColumns }] of route.entries()) {
    const wanted = (route[at + 1]?.fromColumns ?? keyOf(to)).map((name) => db.dialect.quote(name));
    const equals = (tuple: SqlValue[]): string =>
      toColumns.map((name, at) => oneOf(db, db.dialect.quote(name), [tuple[at] ?? null])).join(" and ");
    const where = tuples.map(equals).join(" or ") || "1 = 0";
    tuples = await db.values(`select ${wanted} from ${db.dialect.quote(to)} where ${where} limit ${mostItems}`);
  }
  return tuples.map(keyText);
}

export async function outputsOf(
  db: Database,
  step: { id: number; name: string },
  items: string[],
): Promise<OutputView[]> {
  const outputs: OutputView[] = [];
  for (const { ownedFiles, ranAt: at } of (await new Ledger(db).entries(step.id, items)).values()) {
    const tuples = readOwnedFiles(ownedFiles).slice(0, mostOutputs - outputs.length);
    const select = { table: "mafw_output", by: ["path"], tuples: tuples.map((path) => [path]) };
    for (const [path, checksum] of (await selectValues(db, ["path", "checksum"], select)) as [string, string][])
      outputs.push({ path, step: step.name, checksum, at, isImage: !!imageTypeOf(path), newest: true });
  }
  return outputs;
}

async function tableOf(db: Database, result: ResultTable, key: SqlValue, isPreamble: boolean): Promise<RunTable[]> {
  const { table, columns, from, link, fileColumn } = result;
  if (columns.length === 0) return [];
  const own = `from ${from} where ${oneOf(db, link, [key])}`;
  const order = table.primaryKey.map((name) => `r0.${db.dialect.quote(name)}`).join(", ") || "1";
  const limit = isPreamble ? mostRows.preamble : mostRows.others;
  const rows = await db.values(`select ${columns.map(({ sql }) => sql)} ${own} order by ${order} limit ${limit}`);
  if (rows.length === 0) return [];
  const [[size = 0] = []] = await db.values<[number]>(`select count(*) ${own}`);
  return [
    {
      name: table.name,
      isPreamble,
      fileColumn,
      size,
      columns: columns.map(viewOf),
      rows: rows.map((row) => row.map(cellOf)),
    },
  ];
}

async function problemsOf(db: Database, source: SourceLayout, names: readonly string[]): Promise<RunProblem[]> {
  const problems: RunProblem[] = [];
  for (const { id, name: step, route } of [{ ...source, route: [] }, ...source.later]) {
    const about = route ? oneOf(db, "label", names) : "violations is not null";
    for (const [state, message, violations] of await db.values<[RunProblem["state"], string, string | null]>(
      `select state, message, violations from mafw_problem where step_id = ${id} and ${about} limit ${mostItems}`,
    )) {
      const messages = violations
        ? (JSON.parse(violations) as Violation[]).filter(({ file }) =>
            file === undefined ? route : names.includes(file),
          )
        : [{ message }];
      problems.push(...messages.map(({ message }) => ({ step, state, message: message.slice(0, 2000) })));
    }
  }
  return problems.slice(0, mostItems);
}

function historyOf(db: Database, { name, later }: SourceLayout, names: readonly string[]): Promise<HistoryEvent[]> {
  const steps = oneOf(db, "step", [name, ...later.map((step) => step.name)]);
  return db.all(
    `select ${db.dialect.quote("at")}, step, item, kind, message from mafw_event
     where ${oneOf(db, "item", names)} and ${steps} order by id desc limit ${mostEvents}`,
  );
}

async function sourceWith(db: Database, { file, sources }: RunQuestion): Promise<SourceLayout> {
  for (const source of sources) if (await new Ledger(db).entry(source.id, file)) return source;
  throw new Refusal(404, "No source has a file of this name. It may have been moved or deleted.");
}

export async function readRun(
  db: Database,
  question: RunQuestion,
  marks: Marks,
  signal: AbortSignal,
): Promise<RunDetails> {
  const { file } = question;
  const source = await sourceWith(db, question);
  const all = await withExcludedValues(db, await runsOf(db, source), source, marks);
  const runs = { ...all, scope: `${all.scope} and ${oneOf(db, "i.item", [file])}` };
  const [listed] = (await readListing(db, runs, [], { sort: undefined, descending: false, offset: 0 }, signal)).rows;
  if (!listed) throw new Refusal(404, "This is no file.");
  const entry = await new Ledger(db).entry(source.id, file);
  const outputs = await outputsOf(db, source, [file]);
  const tables: RunTable[] = [];
  const [row] = runs.files ? await db.all(`select f.* from ${runs.table} ${runs.joins} where ${runs.scope}`) : [];
  if (row && runs.files) {
    const schema = await db.describe();
    for (const { route, ...step } of source.later)
      if (route) outputs.push(...(await outputsOf(db, step, await itemsOf(db, schema, runs.files.name, row, route))));
    for (const result of runs.results) {
      const key = Object.entries(row).find(([name]) => db.dialect.quote(name) === result.target)?.[1] ?? null;
      tables.push(...(await tableOf(db, result, key, source.preambleTables.includes(result.table.name))));
    }
  }
  // Later steps call it by the names of the files that were made from it.
  const names = [file, ...outputs.map(({ path }) => path)];
  return {
    ...runRow(listed, source, marks),
    source: source.name,
    columns: runs.columns.slice(fixedColumns).map(viewOf),
    checksum: checksumIn(entry?.inputs ?? ""),
    bytes: entry?.stamp ? sizeOf(entry.stamp) : undefined,
    problems: await problemsOf(db, source, names),
    outputs,
    tables,
    history: await historyOf(db, source, names),
  };
}
