import { ink, type Shape } from "./drawing.js";
import type { Spec } from "./figure.js";
import type { Kept, Panel } from "./thin.js";

export interface Layer {
  readonly mark: Spec;
  readonly encoding: Spec;
  readonly rows: Spec[];
}

/** A channel that takes its value from the rows as it is. */
const literal = (field: string): Spec => ({ field, type: "nominal", scale: null });
const ownOpacity = { ...literal("opacity"), type: "quantitative" };
const ends = { x2: { field: "x2" }, y2: { field: "y2" } };
const rugLength = 9;

/** The Vega-Lite layers for a panel's shapes. Shapes that look alike share one, because each layer costs time. */
export function layersOf(shapes: readonly Shape[], kept: ReadonlyMap<Shape, Kept>, panel: Panel): Layer[] {
  const layers = new Map<string, Layer>();
  for (const [series, shape] of shapes.toSorted((a, b) => (a.depth ?? 0) - (b.depth ?? 0)).entries()) {
    for (const layer of layersFor(shape, kept.get(shape) as Kept, panel, series)) {
      const key = JSON.stringify([shape.depth, layer.mark, layer.encoding]);
      const shared = layers.get(key);
      if (shared) for (const row of layer.rows) shared.rows.push(row);
      else layers.set(key, layer);
    }
  }
  // Otherwise the last hue would hide all the others wherever they are dense.
  for (const { mark, rows } of layers.values()) {
    if (mark.type === "point") rows.sort((a, b) => (a.x as number) - (b.x as number));
  }
  return [...layers.values()].filter(({ rows }) => rows.length > 0);
}

function layersFor(shape: Shape, { indexes, weights, cell = 0 }: Kept, panel: Panel, series: number): Layer[] {
  const { x, y, x2 = [], y2 = [], opacity = 1, size = 1, outline } = shape;
  const colourAt = typeof shape.colour === "string" ? () => shape.colour : shape.colour;
  const point = (at: number): Spec => ({ x: x[at], y: y[at], colour: colourAt(at) });
  const span = (at: number): Spec => ({
    x: panel.x.clamp(x[at] as number),
    y: panel.y.clamp(y[at] as number),
    x2: panel.x.clamp(x2[at] as number),
    y2: panel.y.clamp(y2[at] as number),
    colour: colourAt(at),
  });
  // As dark as the marks that it stands for would be, one on top of the other.
  const piled = (slot: number): number => Number((1 - (1 - opacity) ** (weights?.[slot] ?? 1)).toFixed(2));
  const [fill, stroke] = [literal("colour"), literal("colour")];
  const edge = {
    strokeWidth: outline === "fill" ? 0.6 : size,
    ...(outline && outline !== "fill" && { stroke: outline }),
  };
  const ownEdge = outline === "fill" && { stroke };

  switch (shape.mark) {
    case "points": {
      const diameter = Math.max(size, 1.7 * cell);
      return [
        {
          mark: { type: "point", filled: true, opacity: 1, size: diameter ** 2, ...(outline && { strokeWidth: 1 }) },
          encoding: { fill, shape: literal("symbol"), fillOpacity: ownOpacity, ...ownEdge },
          rows: indexes.map((at, slot) => ({ ...point(at), symbol: shape.symbol ?? "circle", opacity: piled(slot) })),
        },
      ];
    }
    case "line":
    case "polygon": {
      const floor = (value: unknown, { measure, range }: Panel["x"]): unknown =>
        measure.log && (value as number) <= 0 ? range[0] / 10 : value;
      const rows = indexes.map((at) => ({
        x: floor(x[at], panel.x),
        y: floor(y[at], panel.y),
        colour: colourAt(0),
        series,
      }));
      const [path, detail] = [
        { type: "line", order: false, clip: true, strokeJoin: "round" },
        { field: "series", type: "nominal" },
      ];
      if (shape.mark === "line")
        return [{ mark: { ...path, strokeWidth: size, opacity }, encoding: { stroke, detail }, rows }];
      const mark = { ...path, interpolate: "linear-closed", filled: true, fillOpacity: opacity, ...edge };
      return [{ mark, encoding: { fill, detail, ...ownEdge }, rows }];
    }
    case "rects": {
      const rows = indexes.filter((at) => isInside(shape, at, panel)).map(span);
      return [{ mark: { type: "rect", fillOpacity: opacity, ...edge }, encoding: { ...ends, fill, ...ownEdge }, rows }];
    }
    case "rules": {
      const inside = indexes.filter((at) => isInside(shape, at, panel));
      const rules = {
        mark: { type: "rule", strokeWidth: size, opacity },
        encoding: { ...ends, stroke },
        rows: inside.map(span),
      };
      return shape.capped ? [rules, capsOf(shape, inside, panel, colourAt)] : [rules];
    }
    case "rug": {
      const [bottom, left] = [panel.y.length, 0];
      const across =
        x.length > 0
          ? { y: { value: bottom }, y2: { value: bottom - rugLength } }
          : { x: { value: left }, x2: { value: left + rugLength } };
      const rows = indexes.map((at, slot) => ({ ...point(at), opacity: piled(slot) }));
      return [{ mark: { type: "rule" }, encoding: { ...across, stroke, strokeOpacity: ownOpacity }, rows }];
    }
    case "labels": {
      const rows = indexes.map((at) => ({ ...point(at), text: shape.texts?.[at] }));
      const mark = { type: "text", fontSize: size, color: ink, clip: true };
      return [{ mark, encoding: { fill, text: { field: "text", type: "nominal" } }, rows }];
    }
  }
}

function isInside({ x, y, x2, y2 }: Shape, at: number, panel: Panel): boolean {
  const overlaps = ({ range }: Panel["x"], from = Number.NaN, to = Number.NaN): boolean =>
    Math.max(from, to) >= range[0] && Math.min(from, to) <= range[1];
  return overlaps(panel.x, x[at], x2?.[at]) && overlaps(panel.y, y[at], y2?.[at]);
}

/** An end that is cut off by the edge of the panel gets no cap. */
function capsOf(shape: Shape, indexes: readonly number[], panel: Panel, colourAt: (at: number) => unknown): Layer {
  const rows = indexes.flatMap((at) => {
    const symbol = shape.x[at] === shape.x2?.[at] ? "M-1,0L1,0" : "M0,-1L0,1";
    const tips = [
      { x: shape.x[at] as number, y: shape.y[at] as number },
      { x: shape.x2?.[at] as number, y: shape.y2?.[at] as number },
    ];
    return tips
      .filter(({ x, y }) => x === panel.x.clamp(x) && y === panel.y.clamp(y))
      .map((tip) => ({ ...tip, symbol, colour: colourAt(at) }));
  });
  const mark = { type: "point", size: 44, opacity: 1, strokeWidth: shape.size ?? 1 };
  return { mark, encoding: { shape: literal("symbol"), stroke: literal("colour") }, rows };
}
