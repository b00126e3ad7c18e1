// Finds the item that wrote an output, and sets its processor up on a read-only connection.

import type { Database } from "../../db/database.js";
import type { LookUp } from "../../db/look-up/look-up.js";
import { viewProject } from "../../engine/inspect/read-only-project.js";
import { filesOfRows, rowsOfItems } from "../../engine/model/row-files.js";
import { tableAccessOf } from "../../engine/planning/table-access.js";
import { PartialsCollector } from "../../executors/partials/maintainer.js";
import { ItemReader } from "../../executors/runner/item-reader.js";
import type { Fit } from "../../library/fit/fit.js";
import { Plotter } from "../../library/plotter.js";
import { pluginFormats } from "../../library/table-reader.js";
import type { Plan, PlannedStep } from "../../steering/plan.js";
import { UserError } from "../../util/errors.js";
import { sizeOf } from "../../util/stamp.js";
import type { SourceLayout } from "../source-layout.js";
import { type PlotRows, rowsOfQuery, rowsOfTable } from "./plot-rows.js";
import { contextOf, type PlotSource, plotterSource, type Reading } from "./plot-source.js";
import { type RowFiles, traceFiles, traceOneRun } from "./row-files.js";

const staysPicture =
  "Only a Fit, or a Plotter that draws a `kind` from a table or a query, gives plots that can be zoomed.";
/** To judge the rows of a file by its size, before it is read. */
const bytesPerRow = 30;

/** Undefined if it would run code of a plugin, which only the engine does. */
async function processorOf(planned: PlannedStep): Promise<Plotter | Fit | undefined> {
  if (planned.processor === Plotter) {
    const plotter = planned.create() as Plotter;
    return plotter.params.vega_lite || plotter.params.hdf_filename ? undefined : plotter;
  }
  if (planned.processor !== (await import("../../library/fit/fit.js")).Fit) return undefined;
  const fit = planned.create() as Fit;
  return readsItsFile(fit) && pluginFormats(fit.pluginExports).length > 0 ? undefined : fit;
}

const readsItsFile = ({ params }: Fit): boolean => !params.sql && !params.table_name;

export async function outputSource(
  db: Database,
  plan: Plan,
  output: string,
  sources: readonly SourceLayout[],
): Promise<PlotSource> {
  const project = await viewProject(plan, db);
  const [[stepId, key] = []] = await db.values<[number, string]>(
    "select step_id, item from mafw_output where path = ?",
    [output],
  );
  const step = project.stepWithId(stepId ?? 0);
  const task = step?.dependencies?.task;
  const processor = step && (await processorOf(step.planned));
  if (!step || !task || !processor || key === undefined) throw new UserError(staysPicture);

  const row = step.kind === "row" ? (await rowsOfItems(project, step, [key])).get(key) : undefined;
  if (step.kind === "row" && !row) throw new UserError("The row that this plot was drawn for is gone.");
  const [file] = row ? await filesOfRows(project, step, [row]) : [];
  const source = sources.find(({ id }) => id === file?.sourceId);
  const isOfOneRun = task.scopes.every(({ keyUses, isReferred }) => keyUses > 0 || isReferred);
  const run = file && source && isOfOneRun ? { source: source.name, only: file.name } : undefined;
  const access = tableAccessOf(project, step);
  const job = { key, row };
  const readerFor = (request: LookUp | undefined): ItemReader => {
    const lookUp = request && task.lookUp && { ...task.lookUp, request };
    return new ItemReader({ ...task, lookUp, access, revision: "" }, async () => db);
  };
  const readingBy = async (reader: ItemReader): Promise<Reading> => {
    reader.startBatch([job]);
    processor.item = await reader.rowOf(job);
    // Stored partial results are used, and new ones are dropped.
    const partials = new PartialsCollector();
    return {
      file: file && {
        path: file.path,
        name: file.name,
        checksum: file.checksum ?? "",
        size: sizeOf(file.stamp ?? "0"),
      },
      lookUp: () => reader.lookUp(),
      select: (sql, each) => reader.select(job, sql, each, partials, false),
      inParts: (sql, fewRows, work) => reader.inParts(job, sql, { fewRows, work }, partials),
      columnsRead: () => reader.columnsRead(),
    };
  };
  const request = task.lookUp?.request;
  if (!(processor instanceof Plotter)) return fitSource(processor, await readingBy(readerFor(request)), output, run);
  if (!request) throw new UserError(staysPicture);

  const trace = run
    ? traceOneRun(request, run)
    : await traceFiles(request, sources, (wanted) => readerFor(wanted).lookUp());
  const reader = readerFor(trace.request);
  const reading = await readingBy(reader);
  const { table_name, last } = processor.params;
  let rows: PlotRows | undefined;
  // With `last`, the Plotter itself finds the few rows that it needs.
  if (!last) {
    const { sql } = await reader.lookUp();
    const tables = await reader.tablesFor(job, sql);
    rows = await (table_name ? rowsOfTable(tables, sql, table_name) : rowsOfQuery(tables, sql, access?.tables ?? []));
  }
  return plotterSource({ plotter: processor, reading, rows, trace, output });
}

/** It fits again, because a stored result lacks the points, and there may be none. */
const fitSource = (fit: Fit, reading: Reading, output: string, files: RowFiles | undefined): PlotSource => ({
  sample: undefined,
  async draw({ onRows, remark }) {
    if (readsItsFile(fit)) onRows(Math.ceil((reading.file?.size ?? 0) / bytesPerRow));
    fit.currentContext = contextOf(reading, onRows);
    const picture = await fit.pictureOf(output);
    if (picture?.data.remark) remark(picture.data.remark);
    const { fitDrawing } = await import("../../library/fit/fit-figure.js");
    const drawn = picture && fitDrawing(picture, remark);
    return drawn && { ...drawn, files };
  },
});
