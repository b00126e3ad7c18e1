// Lets a Plotter or a Fit read its rows outside the engine, and draws them as it would.

import type { Plotter } from "../../library/plotter.js";
import { drawingOf } from "../../plot/draw.js";
import { Scene } from "../../plot/scene.js";
import type { ItemContext } from "../../processor/item-context.js";
import { UserError } from "../../util/errors.js";
import { type DrawnPlot, type FullChart, fullChartOf } from "./full-chart.js";
import { type PlotRows, type Portion, readRows } from "./plot-rows.js";
import type { FileTrace } from "./row-files.js";

/** The part of an item's context that is needed to fetch its data. */
export type Reading = Pick<ItemContext, "select" | "inParts" | "lookUp" | "columnsRead" | "file">;

export interface DrawRequest {
  readonly portion: Portion;
  /** Is told of each batch, and may throw to stop. */
  onRows(count: number): void;
  remark(text: string): void;
}

export interface PlotSource {
  /** What a sample of it is. Undefined if a part of its rows would give a false picture. */
  readonly sample: FullChart["sample"];
  readonly rows?: PlotRows | undefined;
  /** Undefined if there are no rows. */
  draw(request: DrawRequest): Promise<DrawnPlot | undefined>;
}

export async function drawChart(
  source: PlotSource,
  portion: Portion,
  onRows: DrawRequest["onRows"],
): Promise<FullChart> {
  const remarks: string[] = [];
  const drawn = await source.draw({ portion, onRows, remark: (text) => void remarks.push(text) });
  if (!drawn) throw new UserError(["There are no rows to draw.", ...remarks].join(" "));
  return { ...fullChartOf(drawn, remarks), sample: portion === "sample" ? source.sample : undefined };
}

/** A context that tells `onRows` of all the rows that are selected. */
export function contextOf(reading: Reading, onRows: DrawRequest["onRows"]): ItemContext {
  const context: Partial<ItemContext> = {
    ...reading,
    signal: new AbortController().signal,
    note: () => {},
    select: (sql, each) =>
      reading.select(sql, (rows, columns) => {
        onRows(rows.length);
        each(rows, columns);
      }),
  };
  return context as ItemContext;
}

export interface PlotterParts {
  readonly plotter: Plotter;
  readonly reading: Reading;
  /** A quicker way to the rows than `reading`, if there is one. */
  readonly rows: PlotRows | undefined;
  readonly trace: FileTrace;
  /** Picks one of the plots of `split_by`. */
  readonly output?: string;
}

export const plotterSource = ({ plotter, reading, rows, trace, output }: PlotterParts): PlotSource => ({
  rows,
  sample: rows && !plotter.params.grouping_columns ? (rows.ids ? "spread" : "first") : undefined,
  async draw({ portion, onRows, remark }) {
    const select: Reading["select"] = rows
      ? (_, each) => readRows(rows, plotter.wantedColumns(), portion, each)
      : reading.select;
    plotter.currentContext = contextOf({ ...reading, select }, onRows);
    const plots = await plotter.plotsInFull(trace.columns);
    const plot = plots.find(({ outputs }) => output === undefined || outputs.includes(output));
    if (!plot) return undefined;
    const { kind, x_limits = ["auto", "auto"] } = plot.settings;
    // A line with limits is not thinned before its axes are known.
    const scene = new Scene(plot.data, { ...plot.settings, ...(kind === "line" && { x_limits }) }, remark);
    if (scene.data.length === 0) return undefined;
    return { scene, drawing: drawingOf(scene), files: trace.filesOf(scene.data) };
  },
});
