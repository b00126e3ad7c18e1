import { UserError } from "../../util/errors.js";
import { between, type Drawing, type Shape } from "../drawing.js";
import { pick } from "../frame.js";
import { bucketsOf, gridFor, verticesOf } from "../large/buckets.js";
import { isReplicated, manyRows, whyNotThinned } from "../large/condensed.js";
import type { Scene } from "../scene.js";
import { extentOf } from "../statistics.js";
import { type Estimator, estimatorFor } from "./estimate.js";
import { errorBars } from "./scatter.js";

/** Up to this many, the points of a line are marked: they show where the measurements are. */
const fewPoints = 25;
const mostLines = 5000;

export function line(scene: Scene): Drawing {
  const { settings, data, hue } = scene;
  const [x, y] = [scene.positions("x"), scene.positions("y")];
  const bar = scene.hueBar();
  const units = settings.units ? data.column(settings.units) : undefined;
  const series = bar
    ? scene.groups(hue, units).map((rows) => ({
        rows,
        panel: scene.panelOf(rows[0] as number),
        colour: bar.colourOf(hue?.values[rows[0] as number] as number),
      }))
    : scene.series(units);
  if (series.length > mostLines) {
    throw new UserError(
      `\`hue\` and \`units\` give ${series.length} lines; the most is ${mostLines}. Try a scatter plot.`,
    );
  }
  // `order` may have put the categories in another order than the rows.
  if (x.measure.ticks && !settings.sort_by) {
    for (const { rows } of series) rows.sort((a, b) => (x.places[a] as number) - (x.places[b] as number));
  }
  const curves = series.map((one) => ({ ...one, x: pick(x.places, one.rows), y: pick(y.places, one.rows) }));

  const repeats = curves.reduce(
    (count, curve) => count + curve.x.filter((value, at) => value === curve.x[at - 1]).length,
    0,
  );
  const drawsRows = settings.sort_by || settings.x_error || settings.y_error || y.measure.ticks;
  const averages = !drawsRows && (settings.estimator || settings.errorbar || isReplicated(repeats, scene.values));
  const estimator = averages ? estimatorFor(settings, "range") : undefined;

  // Many rows are thinned as their partial results would be, so that the picture is the same either way.
  const isThinned = scene.values > manyRows && !averages && !drawsRows && !x.measure.ticks && !whyNotThinned(settings);
  const grid =
    isThinned &&
    gridFor(
      curves.map((curve) => extentOf([curve.x])),
      settings.log_x,
      settings.width,
    );

  const paths = curves.map((curve) => ({
    ...curve,
    band: undefined,
    ...(estimator && average(curve.x, curve.y, estimator)),
    ...(grid && !scene.condensed && verticesOf(bucketsOf(curve.x, curve.y, grid))),
  }));
  const isSparse = !isThinned && paths.every((path) => path.x.length <= fewPoints);
  const shapes = paths.flatMap(({ rows, panel, colour, x, y, band }): Shape[] => {
    const size = settings.line_width ?? (isThinned || x.length > 5000 || paths.length > 20 ? 1 : 1.6);
    const path: Shape = { mark: "line", panel, colour, x, y, size, opacity: settings.alpha };
    const markerSize = settings.marker_size ?? (isSparse || x.length === 1 ? 6 : 0);
    return [
      ...(band ? [{ mark: "polygon", panel, colour, opacity: 0.2, depth: -2, ...band } as const] : []),
      ...errorBars(scene, rows, path),
      path,
      ...(markerSize > 0 ? [{ ...path, mark: "points", size: markerSize, depth: 1 } as const] : []),
    ];
  });
  const caption = estimator?.caption(paths.some(({ band }) => band));
  return { x: x.measure, y: y.measure, shapes, legend: bar ? bar.legend : scene.legend("stroke"), caption };
}

interface Averaged {
  readonly x: number[];
  readonly y: number[];
  readonly band: Pick<Shape, "x" | "y"> | undefined;
}

function average(x: Float64Array, y: Float64Array, estimator: Estimator): Averaged {
  const [places, centres, lows, highs]: [number[], number[], number[], number[]] = [[], [], [], []];
  for (let start = 0, end = 1; end <= x.length; end++) {
    if (x[end] === x[start]) continue;
    const { centre, spread } = estimator.of(y.subarray(start, end).sort());
    if (!Number.isNaN(centre)) {
      places.push(x[start] as number);
      centres.push(centre);
      lows.push(Number.isNaN(spread[0]) ? centre : spread[0]);
      highs.push(Number.isNaN(spread[1]) ? centre : spread[1]);
    }
    start = end;
  }
  const hasBand = lows.some((low, at) => low !== highs[at]);
  return { x: places, y: centres, band: hasBand ? between(places, lows, highs) : undefined };
}
