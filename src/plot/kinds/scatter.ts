import { requireNumbers } from "../column.js";
import type { Drawing, Shape } from "../drawing.js";
import { pick } from "../frame.js";
import type { ColourBar, Scene } from "../scene.js";

/** Markers get smaller and fainter as there are more of them in a panel. Few are outlined, to tell them apart where they overlap. */
export function markerStyle({
  settings,
  data,
  panelTitles,
  width,
  height,
}: Scene): Pick<Shape, "size" | "opacity" | "outline"> {
  // As if the panel had the usual size.
  const count = (data.length / panelTitles.length) * ((480 * 320) / (width * height));
  const [size, opacity] =
    count <= 100 ? [8, 0.45] : count <= 1000 ? [5, 0.5] : count <= 20_000 ? [3.5, 0.6] : [2.8, 0.55];
  return {
    size: settings.marker_size ?? size,
    opacity: settings.alpha ?? opacity,
    outline: count <= 1000 ? "fill" : undefined,
  };
}

/** The bars of `x_error` and `y_error` around these rows' points. */
export function errorBars(scene: Scene, rows: Uint32Array, { x, y, panel, colour }: Shape): Shape[] {
  return (["x", "y"] as const).flatMap((side) => {
    const name = scene.settings[`${side}_error`];
    if (!name) return [];
    const errors = pick(requireNumbers(scene.data.column(name), `\`${side}_error\``).values, rows);
    const shifted = (sign: number): Float64Array =>
      errors.map((error, at) => ((side === "x" ? x : y)[at] as number) + sign * Math.abs(error));
    const ends = { x, y, x2: x, y2: y, [side]: shifted(-1), [`${side}2`]: shifted(1) };
    return [{ mark: "rules", panel, colour, rows, size: 1.1, capped: scene.data.length <= 300, depth: -1, ...ends }];
  });
}

export const scatter = (scene: Scene): Drawing => markers(scene, scene.hueBar());

/** A marker for each row, coloured by a colour bar or else by its series. */
export function markers(scene: Scene, bar?: ColourBar): Drawing {
  const [x, y] = [scene.positions("x"), scene.positions("y")];
  const { alpha, x_error, y_error } = scene.settings;
  const style = markerStyle(scene);
  // A faint marker would not match its colour bar, and would show its error bar through.
  const opacity = bar || x_error || y_error ? (alpha ?? 1) : style.opacity;
  const series = bar
    ? scene.groups().map((rows) => ({
        rows,
        panel: scene.panelOf(rows[0] as number),
        symbol: "circle",
        colour: (at: number) => bar.colourOf(scene.hue?.values[rows[at] as number] as number),
      }))
    : scene.series();
  const shapes = series.flatMap(({ rows, panel, colour, symbol }) => {
    const points: Shape = {
      mark: "points",
      panel,
      colour,
      symbol,
      rows,
      x: pick(x.places, rows),
      y: pick(y.places, rows),
      ...style,
      opacity,
    };
    return [...errorBars(scene, rows, points), points];
  });
  return { x: x.measure, y: y.measure, shapes, legend: bar ? bar.legend : scene.legend("marker") };
}
