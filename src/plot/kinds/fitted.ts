import { straighten, unstraighten } from "../axis.js";
import { type Drawing, ink, type Shape } from "../drawing.js";
import { pick } from "../frame.js";
import type { Scene } from "../scene.js";
import { evenlySpaced, extentOf } from "../statistics.js";
import { markerStyle, markers } from "./scatter.js";

/** Beyond this many rows, their error bars would hide the curve and each other. */
const fewRows = 300;

/**
 * Points with their fitted curves, above their residuals. With `y_error`, those are in units of the error.
 * `curveOf` gives the curve that was fitted to a row of the scene.
 */
export function fitted(scene: Scene, curveOf: (row: number) => (x: number) => number): Drawing {
  const { y_error, log_y } = scene.settings;
  const points = markers(scene);
  const [x, y] = [scene.positions("x").places, scene.positions("y").places];
  const errors = y_error ? scene.data.column(y_error).values : undefined;
  const isDense = scene.data.length > fewRows;
  const style = markerStyle(scene);
  const shapes = points.shapes.map((shape): Shape => {
    if (!isDense) return shape;
    return shape.mark === "rules" ? { ...shape, opacity: 0.2 } : { ...shape, opacity: style.opacity };
  });
  for (const { rows, colour, symbol } of scene.series()) {
    const curve = curveOf(rows[0] as number);
    const across = pick(x, rows);
    const [first, last] = extentOf([across]).map((end) => straighten(points.x, end)) as [number, number];
    // The data's own places too, for a peak that is narrower than the grid.
    const grid = evenlySpaced(first, last, 400).map((place) => unstraighten(points.x, place));
    const along = Float64Array.from([...grid, ...across])
      .sort()
      .filter((place) => curve(place) > (log_y ? 0 : -Infinity) && curve(place) < Infinity);
    const residuals = Float64Array.from(
      rows,
      (row) => ((y[row] as number) - curve(x[row] as number)) / (errors?.[row] ?? 1),
    );
    shapes.push(
      { mark: "line", panel: 0, colour: scene.hue ? colour : ink, x: along, y: along.map(curve), size: 1.6, depth: 2 },
      {
        mark: "points",
        panel: 1,
        colour,
        symbol,
        x: across,
        y: residuals,
        ...style,
        size: Math.min(5, style.size ?? 5),
      },
    );
  }
  shapes.push({ mark: "line", panel: 1, colour: ink, x: extentOf([x]), y: [0, 0], size: 1, depth: 2 });
  const unit = scene.y?.unit ? ` (${scene.y.unit})` : "";
  return { ...points, shapes, beneath: { title: errors ? "Residual / error" : `Residual${unit}`, type: "number" } };
}
