// Lets a Plotter read its rows outside the engine, on a read-only connection.

import type { Database } from "../../db/database.js";
import { type LookedUp, type LookUp, lookUp } from "../../db/look-up/look-up.js";
import { sourceFileColumn } from "../../engine/model/dependencies.js";
import type { Project } from "../../engine/model/project.js";
import { filesOfRows, rowsOfItems } from "../../engine/model/row-files.js";
import { tableAccessOf } from "../../engine/planning/table-access.js";
import { PartialsCollector } from "../../executors/partials/maintainer.js";
import { ItemReader, readColumnShapes } from "../../executors/runner/item-reader.js";
import { Plotter } from "../../library/plotter.js";
import type { ItemContext } from "../../processor/item-context.js";
import { UserError } from "../../util/errors.js";
import type { SourceLayout } from "../source-layout.js";
import { allHops } from "./explore-columns.js";
import { type FileTrace, traceFiles, traceOneRun } from "./row-files.js";

/** The part of an item's context that a Plotter needs to fetch its data. */
export type Reading = Pick<ItemContext, "select" | "inParts" | "lookUp" | "columnsRead" | "file">;

export interface PlotSource {
  readonly plotter: Plotter;
  readonly reading: Reading;
  readonly trace: FileTrace;
  /** Picks one of the plots of `split_by`. */
  readonly output?: string;
}

/** For a Plotter that is in no steering file. With a `limit`, it sees only the first rows. */
export async function tableSource(
  db: Database,
  plotter: Plotter,
  sources: readonly SourceLayout[],
  limit?: number,
): Promise<PlotSource> {
  const schema = await db.describe();
  const { sql, lookUp: request } = plotter.declare();
  const fileColumns = Object.fromEntries(
    sources.flatMap(({ table, column, outputTables }) => [
      ...(table === undefined ? [] : [[table, column]]),
      ...outputTables.map((name) => [name, sourceFileColumn(undefined).column]),
    ]),
  );
  const references = { hops: allHops(schema), fileColumns, tables: [...schema.tables.values()] };
  const look = (wanted: LookUp): Promise<LookedUp> => lookUp(db, sql as string, wanted, references);
  const trace = await traceFiles(db, request as LookUp, sources, look);
  return {
    plotter,
    trace,
    reading: {
      file: undefined,
      lookUp: () => look(trace.request),
      select: (select, each) => db.stream(limit ? `${select} limit ${limit}` : select, [], each),
      inParts: async () => undefined,
      columnsRead: () => readColumnShapes(db),
    },
  };
}

/** For the item of a step that wrote an output. */
export async function outputSource(
  project: Project,
  output: string,
  sources: readonly SourceLayout[],
): Promise<PlotSource> {
  const { db } = project;
  const [[stepId, key] = []] = await db.values<[number, string]>(
    "select step_id, item from mafw_output where path = ?",
    [output],
  );
  const step = project.stepWithId(stepId ?? 0);
  const task = step?.dependencies?.task;
  // Code of a plugin is run only by the engine.
  const plotter = step?.planned.processor === Plotter ? (step.planned.create() as Plotter) : undefined;
  if (!step || !task?.lookUp || !plotter || plotter.params.vega_lite || key === undefined)
    throw new UserError("Only the plots that Plotter draws by `kind` from a table or a query can be zoomed.");

  const row = step.kind === "row" ? (await rowsOfItems(project, step, [key])).get(key) : undefined;
  if (step.kind === "row" && !row) throw new UserError("The row that this plot was drawn for is gone.");
  const [file] = row ? await filesOfRows(project, step, [row]) : [];
  const source = sources.find(({ id }) => id === file?.sourceId);
  const isOfOneRun = task.scopes.every(({ keyUses, isReferred }) => keyUses > 0 || isReferred);
  const { references, request } = task.lookUp;
  const access = tableAccessOf(project, step);
  const readerFor = (wanted: LookUp): ItemReader =>
    new ItemReader({ ...task, lookUp: { request: wanted, references }, access, revision: "" }, async () => db);
  const trace =
    file && source && isOfOneRun
      ? traceOneRun(request, source.name, file.name)
      : await traceFiles(db, request, sources, (wanted) => readerFor(wanted).lookUp());

  const reader = readerFor(trace.request);
  const job = { key, row };
  reader.startBatch([job]);
  plotter.item = await reader.rowOf(job);
  // Stored partial results are used, and new ones are dropped.
  const partials = new PartialsCollector();
  return {
    plotter,
    trace,
    output,
    reading: {
      file: file && { path: file.path, name: file.name, checksum: file.checksum ?? "", size: 0 },
      lookUp: () => reader.lookUp(),
      select: (sql, each) => reader.select(job, sql, each, partials, false),
      inParts: (sql, fewRows, work) => reader.inParts(job, sql, { fewRows, work }, partials),
      columnsRead: () => reader.columnsRead(),
    },
  };
}
