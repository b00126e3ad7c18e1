import { draw } from "../../src/plot/draw.js";
import { Frame } from "../../src/plot/frame.js";
import { checkSettings, columnsDrawn, type PlotSettings } from "../../src/plot/settings.js";
import { toSvg } from "../../src/plot/svg.js";

export const times = <T>(length: number, make: (at: number) => T) => Array.from({ length }, (_, at) => make(at));

type Mark = Record<"x" | "y" | "x2" | "y2", number> & { colour: string; text?: string };
type View = { layer?: { data: { name: string }; mark: { type: string; filled?: boolean } }[] };

/** Draws rows as a plotter does, and gives the marks in the units of the data. */
export function plot(rows: Record<string, unknown>[] | Frame, settings: PlotSettings) {
  checkSettings(settings);
  const remarks: string[] = [];
  const remark = (text: string) => void remarks.push(text);
  const frame = rows instanceof Frame ? rows : Frame.fromRows(rows);
  const figure = draw((settings.vega_lite ? frame : frame.select(columnsDrawn(settings))).sorted(), settings, remark);
  const spec = (figure?.spec ?? {}) as View & { concat?: View[]; datasets: Record<string, Mark[]> };
  return {
    figure,
    remarks,
    svg: () => toSvg(figure as NonNullable<typeof figure>, remark),
    marks: (type: string, panel = 0) =>
      ((spec.concat?.[panel] ?? spec).layer ?? [])
        .filter(({ mark }) => (mark.type === "line" && mark.filled ? "polygon" : mark.type) === type)
        .flatMap(({ data }) => spec.datasets[data.name] ?? []),
  };
}

export const textsOf = (svg: string) =>
  [...svg.matchAll(/>([^<]+)<\/(?:text|tspan)>/g)].map(([, text]) =>
    (text as string).replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&"),
  );
