import type { Axis } from "../../plot/axis.js";
import type { Column } from "../../plot/column.js";
import { axesOf } from "../../plot/compose.js";
import { drawingOf } from "../../plot/draw.js";
import type { Drawing } from "../../plot/drawing.js";
import { Scene, type Side } from "../../plot/scene.js";
import type { ItemContext } from "../../processor/item-context.js";
import { UserError } from "../../util/errors.js";
import type { SourceLayout } from "../source-layout.js";
import { fileNameColumn, type PlotSource } from "./plot-sources.js";

/** A plot with all its rows, from which the chart of any zoom is cut. */
export interface FullDrawing {
  readonly scene: Scene;
  readonly drawing: Drawing;
  /** For each panel. */
  readonly axes: Readonly<Record<Side, readonly Axis[]>>;
  readonly remarks: readonly string[];
  readonly source: string | undefined;
  /** The file of all the rows, or the column with that of each. */
  readonly files: string | Column | undefined;
}

/** Has the Plotter fetch its data, and draws that as it would. `onRows` is told of each batch, and may throw to stop. */
export async function drawInFull(
  { plotter, reading, run, output }: PlotSource,
  sources: readonly SourceLayout[],
  onRows: (count: number) => void,
): Promise<FullDrawing> {
  const context: Partial<ItemContext> = {
    ...reading,
    note: () => {},
    select: (sql, each) =>
      reading.select(sql, (rows, columns) => {
        onRows(rows.length);
        each(rows, columns);
      }),
  };
  plotter.currentContext = context as ItemContext;
  const plots = await plotter.plotsInFull(sources.map(fileNameColumn));
  const plot = plots.find(({ outputs }) => output === undefined || outputs.includes(output));
  const remarks: string[] = [];
  const { kind, x_limits = ["auto", "auto"] } = plot?.settings ?? {};
  // A line with limits is not thinned before its axes are known.
  const scene =
    plot &&
    new Scene(plot.data, { ...plot.settings, ...(kind === "line" && { x_limits }) }, (text) => remarks.push(text));
  if (!scene?.data.length) throw new UserError(["There are no rows to draw.", ...remarks].join(" "));
  const drawing = drawingOf(scene);
  const columnOf = (source: SourceLayout): Column | undefined =>
    scene.data.columns.find(({ name }) => name === fileNameColumn(source));
  const [source, ...others] = sources.filter(columnOf);
  return {
    scene,
    drawing,
    axes: { x: axesOf(scene, drawing, "x"), y: axesOf(scene, drawing, "y") },
    remarks,
    // Sources may share a table. A run's page then finds the source by the file's name.
    source: run?.source ?? (others.length === 0 ? source?.name : undefined),
    files: run?.file ?? (source && columnOf(source)),
  };
}
