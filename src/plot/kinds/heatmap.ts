import { UserError } from "../../util/errors.js";
import { type Measure, straighten, unstraighten } from "../axis.js";
import { type Column, requireNumbers } from "../column.js";
import { type Drawing, ink, type Shape } from "../drawing.js";
import { distinctValues } from "../levels.js";
import { isDark } from "../palette.js";
import { reduced } from "../reshape.js";
import type { Scene, Side } from "../scene.js";
import { aggregations, evenlySpaced } from "../statistics.js";
import { formatNumber } from "../ticks.js";
import { binEdges, binOf } from "./bins.js";

/** Up to `named` values are labelled one by one, and up to `exact` get a cell each. More are put in bins. */
const most = { named: 12, exact: 256, cells: 100_000, annotated: 1000 };

interface Cuts {
  readonly measure: Measure;
  readonly edges: Float64Array;
  readonly places: Float64Array;
}

function cut(scene: Scene, side: Side): Cuts {
  const column = scene[side] as Column;
  const { measure, places } = scene.positions(side);
  const { bins } = scene.settings;
  const distinct = bins === undefined ? distinctValues(places, most.exact) : undefined;
  if (measure.ticks || (distinct && distinct.length <= most.named && !measure.log && !measure.limits)) {
    const named = measure.ticks ? { measure, places } : scene.categories(side, column);
    const count = named.measure.ticks?.length ?? 0;
    return { ...named, edges: evenlySpaced(-0.5, count - 0.5, count + 1) };
  }
  const tight = { ...measure, tight: true };
  // Values that seldom repeat are a cloud of points and not a grid.
  if (!distinct || distinct.length < 2 || distinct.length > places.length / 2) {
    return { measure: tight, places, edges: binEdges(places, measure, scene.settings) };
  }
  const centres = distinct.map((value) => straighten(measure, value));
  const mirrored = (end: number, next: number): number =>
    2 * (centres.at(end) as number) - (centres.at(next) as number);
  const padded = [mirrored(0, 1), ...centres, mirrored(-1, -2)];
  const edges = Float64Array.from(padded.slice(1), (centre, at) =>
    unstraighten(measure, (centre + (padded[at] as number)) / 2),
  );
  return { measure: tight, places, edges };
}

/** The colour of a cell is the mean of `hue` in it, or without `hue` the number of its rows. */
export function heatmap(scene: Scene): Drawing {
  const { estimator = "mean", annotate } = scene.settings;
  const hue = scene.hue && requireNumbers(scene.hue, "The `hue` of a heat map");
  const [x, y] = [cut(scene, "x"), cut(scene, "y")];
  let [reduces, total] = [false, 0];
  const panels = scene.groups().map((rows) => {
    const members = new Map<number, number[]>();
    for (const row of rows) {
      const [across, up] = [binOf(x.edges, x.places[row] as number), binOf(y.edges, y.places[row] as number)];
      const value = hue ? (hue.values[row] as number) : 0;
      if (across < 0 || up < 0 || Number.isNaN(value)) continue;
      const cell = across * y.edges.length + up;
      if (members.get(cell)?.push(value)) reduces = true;
      else members.set(cell, [value]);
    }
    total += members.size;
    if (total > most.cells) throw new UserError(`A heat map has at most ${most.cells} cells. Set \`bins\` lower.`);
    const values = Array.from(members.values(), (all) =>
      aggregations[hue ? estimator : "count"](Float64Array.from(all).sort()),
    );
    return { panel: scene.panelOf(rows[0] as number), cells: [...members.keys()], values };
  });
  if (annotate && total > most.annotated)
    throw new UserError(`\`annotate\` is for at most ${most.annotated} cells, not ${total}.`);

  const counted = { name: "count", label: "Count", type: "number", levels: [] } as const;
  const shown = !hue ? counted : reduces || scene.settings.estimator ? reduced(hue, estimator) : hue;
  const bar = scene.colourBar(
    shown,
    panels.map(({ values }) => values),
  );
  const shapes = panels.flatMap(({ panel, cells, values }): Shape[] => {
    const across = (step: number): number[] => cells.map((cell) => within(x, Math.floor(cell / y.edges.length), step));
    const up = (step: number): number[] => cells.map((cell) => within(y, cell % y.edges.length, step));
    const colour = (at: number): string => bar.colourOf(values[at] as number);
    const tiles: Shape = {
      mark: "rects",
      panel,
      colour,
      values,
      outline: "fill",
      x: across(0),
      x2: across(1),
      y: up(0),
      y2: up(1),
    };
    if (!annotate) return [tiles];
    const whole = values.every((value) => Number.isInteger(value) || Number.isNaN(value));
    const texts = values.map((value) => (Number.isNaN(value) ? "" : whole ? String(value) : formatNumber(value, 3)));
    const contrast = (at: number): string => (isDark(colour(at)) ? "white" : ink);
    return [tiles, { mark: "labels", panel, colour: contrast, size: 11, texts, x: across(0.5), y: up(0.5), depth: 1 }];
  });
  return { x: x.measure, y: y.measure, shapes, legend: bar.legend };
}

function within({ measure, edges }: Cuts, bin: number, fraction: number): number {
  const [from, to] = [straighten(measure, edges[bin] as number), straighten(measure, edges[bin + 1] as number)];
  return unstraighten(measure, from + fraction * (to - from));
}
