import { type Measure, straighten, unstraighten } from "../axis.js";
import { type Column, requireNumbers } from "../column.js";
import { between, type Drawing, type Shape, transposed } from "../drawing.js";
import { pick } from "../frame.js";
import { manyRows, weightColumn } from "../large/condensed.js";
import type { Scene, Series } from "../scene.js";
import { bandwidthOf, densityAt, evenlySpaced, sum } from "../statistics.js";
import { binEdges, binOf } from "./bins.js";

interface Sample extends Series {
  readonly sorted: Float64Array;
}

/** The values of each series. They are drawn along x, and turned afterwards if the column is `y`. */
class Samples {
  readonly all: Float64Array;
  readonly along: Measure;
  readonly series: readonly Sample[];

  constructor(readonly scene: Scene) {
    const { measure, places } = scene.positions(scene.x ? "x" : "y");
    [this.along, this.all] = [measure, places];
    this.series = scene.series().map((one) => ({ ...one, sorted: pick(places, one.rows).sort() }));
  }

  drawing(shapes: readonly Shape[], title: string, symbol: "square" | "stroke"): Drawing {
    const { scene } = this;
    const rugs = (scene.settings.rug ? this.series : []).map(
      ({ panel, colour, sorted }): Shape => ({ mark: "rug", panel, colour, x: sorted, y: [], opacity: 0.6, depth: 3 }),
    );
    const y = { ...scene.measure(scene.x ? "y" : "x", title), fromZero: true };
    const drawing = { x: this.along, y, shapes: [...shapes, ...rugs], legend: scene.legend(symbol) };
    return scene.x ? drawing : transposed(drawing);
  }
}

export function hist(scene: Scene): Drawing {
  const { stat = "count", multiple = "layer", alpha } = scene.settings;
  const samples = new Samples(scene);
  const { along } = samples;
  const edges = along.range
    ? evenlySpaced(...along.range, (along.ticks?.length ?? 0) + 1)
    : (scene.condensed?.edges ?? binEdges(samples.all, along, scene.settings, scene.values > manyRows));
  const weights = scene.condensed && scene.data.column(weightColumn).values;
  const countOf = (rows: Uint32Array): number => (weights ? sum(pick(weights, rows)) : rows.length);
  const straight = edges.map((edge) => straighten(along, edge));
  const widthOf = (bin: number): number => (straight[bin + 1] as number) - (straight[bin] as number);
  const hues = scene.hueLabels.length;
  const stacks = scene.panelTitles.map(() => new Float64Array(edges.length - 1));
  const inPanel = scene.panelTitles.map(() => 0);
  for (const { panel, rows } of samples.series) (inPanel[panel] as number) += countOf(rows);

  let outside = 0;
  const shapes = samples.series.flatMap(({ panel, colour, level, rows }): Shape[] => {
    const counts = new Float64Array(edges.length - 1);
    for (const row of rows) {
      const bin = binOf(edges, samples.all[row] as number);
      if (bin < 0) outside += weights?.[row] ?? 1;
      else (counts[bin] as number) += weights?.[row] ?? 1;
    }
    const whole = multiple === "stack" ? (inPanel[panel] as number) : countOf(rows);
    const heights = counts.map(
      (count, bin) =>
        count / { count: 1, probability: whole, percent: whole / 100, density: whole * widthOf(bin) }[stat],
    );
    if (multiple === "layer" && hues > 1) {
      const x = [...edges].flatMap((edge) => [edge, edge]);
      const y = [0, ...[...heights].flatMap((height) => [height, height]), 0];
      return [
        { mark: "polygon", panel, colour, x, y, opacity: alpha ?? 0.25 },
        { mark: "line", panel, colour, x, y, size: 1.4, depth: 1 },
      ];
    }
    const filled = [...counts.keys()].filter((bin) => counts[bin]);
    const [place, share] = multiple === "dodge" ? [level, 1 / hues] : [0, 1];
    const side = (step: number): number[] =>
      filled.map((bin) => unstraighten(along, (straight[bin] as number) + (place + step) * share * widthOf(bin)));
    const stack = stacks[panel] as Float64Array;
    const y = pick(stack, filled);
    const y2 = filled.map((bin) => (stack[bin] as number) + (heights[bin] as number));
    if (multiple === "stack") for (const [at, bin] of filled.entries()) stack[bin] = y2[at] as number;
    const outline = counts.length / share > scene.width / 5 ? "fill" : "white";
    return [
      {
        mark: "rects",
        panel,
        colour,
        x: side(0),
        x2: side(1),
        y,
        y2,
        outline,
        size: 0.6,
        opacity: alpha ?? (scene.settings.rug ? 0.6 : 1),
      },
    ];
  });
  if (outside > 0) scene.remark(`${outside} of ${scene.values} values are outside the bins.`);
  const title = { count: "Count", probability: "Probability", percent: "Percent", density: densityTitle(along) }[stat];
  return samples.drawing(shapes, title, "square");
}

const densityTitle = ({ log }: Measure): string => (log ? "Density per decade" : "Density");

/** The density of values along an axis, out to `cut` bandwidths beyond them; undefined if they do not vary. */
export function densityCurve(
  sorted: Float64Array,
  along: Measure,
  { adjust = 1, cut }: { adjust?: number | undefined; cut: number },
): { places: Float64Array; densities: Float64Array } | undefined {
  const straight = sorted.map((value) => straighten(along, value));
  const bandwidth = adjust * bandwidthOf(straight);
  if (!(bandwidth > 0)) return undefined;
  const [low, high] = [(straight[0] as number) - cut * bandwidth, (straight.at(-1) as number) + cut * bandwidth];
  const grid = evenlySpaced(low, high, Math.min(4000, Math.max(200, Math.ceil((3 * (high - low)) / bandwidth))));
  return { places: grid.map((place) => unstraighten(along, place)), densities: densityAt(straight, bandwidth, grid) };
}

export function kde(scene: Scene): Drawing {
  const { bw_adjust: adjust, line_width: size = 1.8, alpha = 0.15 } = scene.settings;
  requireNumbers((scene.x ?? scene.y) as Column, "A density estimate");
  const samples = new Samples(scene);
  const shapes = samples.series.flatMap(({ panel, colour, sorted, name }): Shape[] => {
    const curve = densityCurve(sorted, samples.along, { adjust, cut: 3 });
    if (!curve) {
      scene.remark(`No density${name && ` for ${name}`}: the values do not vary.`);
      return [{ mark: "rug", panel, colour, x: sorted, y: [] }];
    }
    const { places, densities } = curve;
    return [
      {
        mark: "polygon",
        panel,
        colour,
        opacity: alpha,
        ...between(
          places,
          densities.map(() => 0),
          densities,
        ),
      },
      { mark: "line", panel, colour, size, x: places, y: densities, depth: 1 },
    ];
  });
  return samples.drawing(shapes, densityTitle(samples.along), "stroke");
}

export function ecdf(scene: Scene): Drawing {
  const { line_width: size = 1.8, alpha: opacity } = scene.settings;
  const samples = new Samples(scene);
  const shapes = samples.series.map(({ panel, colour, sorted }): Shape => {
    const x = new Float64Array(2 * sorted.length).map((_, at) => sorted[at >> 1] as number);
    const y = x.map((_, at) => ((at + 1) >> 1) / sorted.length);
    return { mark: "line", panel, colour, size, opacity, x, y };
  });
  return samples.drawing(shapes, "Cumulative proportion", "stroke");
}
