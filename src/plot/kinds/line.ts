import { UserError } from "../../util/errors.js";
import { between, type Drawing, type Shape } from "../drawing.js";
import { fileColumn, mostFileLines } from "../file-lines.js";
import { pick } from "../frame.js";
import { bucketsOf, gridFor, verticesOf } from "../large/buckets.js";
import { isReplicated, manyRows, whyNotThinned } from "../large/condensed.js";
import type { Scene } from "../scene.js";
import { extentOf } from "../statistics.js";
import { type Estimator, estimatorFor } from "./estimate.js";
import { errorBars } from "./scatter.js";

/** Up to this many, the points of a line are marked: they show where the measurements are. */
const fewPoints = 25;
/** Without a marker, a short error bar looks like "=". Beyond this many, markers would hide the bars. */
const fewErrorBars = 100;
const mostLines = 5000;

export function line(scene: Scene): Drawing {
  const { settings, data, hue } = scene;
  const [x, y] = [scene.positions("x"), scene.positions("y")];
  const bar = scene.hueBar();
  const files = data.columns.find(({ name }) => name === fileColumn);
  const units = settings.units ? data.column(settings.units) : files;
  const series = bar
    ? scene.groups(hue, units).map((rows) => ({
        rows,
        panel: scene.panelOf(rows[0] as number),
        colour: bar.colourOf(hue?.values[rows[0] as number] as number),
      }))
    : scene.series(units);
  if (files) {
    if (series.length > mostFileLines)
      throw new UserError(`Its files give ${series.length} lines; the most is ${mostFileLines}. Try a scatter plot.`);
    scene.remark('Each file has a line of its own. With estimator = "mean", one line joins them.');
  } else if (series.length > mostLines) {
    throw new UserError(
      `\`hue\` and \`units\` give ${series.length} lines; the most is ${mostLines}. Try a scatter plot.`,
    );
  }
  // `order` may have put the categories in another order than the rows.
  if (x.measure.ticks && !settings.sort_by) {
    for (const { rows } of series) rows.sort((a, b) => (x.places[a] as number) - (x.places[b] as number));
  }
  const curves = series.map((one) => ({ ...one, x: pick(x.places, one.rows), y: pick(y.places, one.rows) }));

  let repeats = 0;
  for (const curve of curves)
    for (let at = 1; at < curve.x.length; at++) if (curve.x[at] === curve.x[at - 1]) repeats++;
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
  if (files) sortByContent(paths, scene);
  const mostMarked = settings.x_error || settings.y_error ? fewErrorBars : fewPoints;
  const isSparse = !isThinned && paths.every((path) => path.x.length <= mostMarked);
  const shapes = paths.flatMap(({ rows, panel, colour, x, y, band }): Shape[] => {
    const size = settings.line_width ?? (isThinned || x.length > 5000 || paths.length > 20 ? 1 : 1.6);
    const path: Shape = { mark: "line", panel, colour, x, y, rows, size, opacity: settings.alpha };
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

type Path = Pick<Shape, "x" | "y"> & { readonly rows: Uint32Array; readonly level?: number };

/** Orders the lines of each colour by their points. The ids of their files depend on the order in which those came. */
function sortByContent(paths: Path[], { data, settings, hue }: Scene): void {
  const errors = [settings.x_error, settings.y_error].flatMap((name) => (name ? [data.column(name).values] : []));
  const contentOf = ({ rows, level, x, y }: Path): ArrayLike<number>[] => [
    [level ?? hue?.values[rows[0] as number] ?? 0],
    x,
    y,
    ...errors.map((values) => pick(values, rows)),
  ];
  const contents = new Map(paths.map((path) => [path, contentOf(path)]));
  paths.sort((a, b) => {
    const theirs = contents.get(b) ?? [];
    return (contents.get(a) ?? []).reduce((order, list, at) => order || compareLists(list, theirs[at] ?? []), 0);
  });
}

/** Missing values come last. */
function compareLists(a: ArrayLike<number>, b: ArrayLike<number>): number {
  for (let at = 0; at < Math.min(a.length, b.length); at++) {
    const [left, right] = [a[at] as number, b[at] as number];
    const order = left - right || Number(Number.isNaN(left)) - Number(Number.isNaN(right));
    if (order !== 0) return order;
  }
  return a.length - b.length;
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
