import type { Axis } from "../../plot/axis.js";
import { axesOf } from "../../plot/compose.js";
import { drawingOf } from "../../plot/draw.js";
import type { Drawing } from "../../plot/drawing.js";
import { Scene, type Side } from "../../plot/scene.js";
import type { ItemContext } from "../../processor/item-context.js";
import { UserError } from "../../util/errors.js";
import type { PlotSource } from "./plot-sources.js";
import type { RowFiles } from "./row-files.js";

/** A plot with all its rows, from which the chart of any zoom is cut. */
export interface FullDrawing {
  readonly scene: Scene;
  readonly drawing: Drawing;
  /** For each panel. */
  readonly axes: Readonly<Record<Side, readonly Axis[]>>;
  readonly remarks: readonly string[];
  readonly files: RowFiles | undefined;
}

/** Has the Plotter fetch its data, and draws that as it would. `onRows` is told of each batch, and may throw to stop. */
export async function drawInFull(
  { plotter, reading, trace, output }: PlotSource,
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
  const plots = await plotter.plotsInFull(trace.columns);
  const plot = plots.find(({ outputs }) => output === undefined || outputs.includes(output));
  const remarks: string[] = [];
  const { kind, x_limits = ["auto", "auto"] } = plot?.settings ?? {};
  // A line with limits is not thinned before its axes are known.
  const scene =
    plot &&
    new Scene(plot.data, { ...plot.settings, ...(kind === "line" && { x_limits }) }, (text) => remarks.push(text));
  if (!scene?.data.length) throw new UserError(["There are no rows to draw.", ...remarks].join(" "));
  const drawing = drawingOf(scene);
  return {
    scene,
    drawing,
    axes: { x: axesOf(scene, drawing, "x"), y: axesOf(scene, drawing, "y") },
    remarks,
    files: await trace.filesOf(scene.data),
  };
}
