import { straighten, unstraighten } from "../axis.js";
import { type Column, requireNumbers } from "../column.js";
import { between, type Drawing, type Shape } from "../drawing.js";
import { type Fit, fitPolynomial } from "../fit.js";
import { pick } from "../frame.js";
import type { Scene } from "../scene.js";
import { evenlySpaced, extentOf } from "../statistics.js";
import { formatNumber, superscript } from "../ticks.js";
import { markers } from "./scatter.js";

/** The fit is made in the space of the axes: with both logarithmic, a straight line is a power law. */
export function regression(scene: Scene): Drawing {
  const { degree = 1, confidence = 95, errorbar = "ci", line_width = 1.8 } = scene.settings;
  const [x, y] = [scene.x, scene.y].map((column) => requireNumbers(column as Column, "A regression")) as [
    Column,
    Column,
  ];
  const points = markers(scene);
  const shapes: Shape[] = [...points.shapes];
  const series = scene.series();
  const equations: string[] = [];
  for (const { rows, panel, colour, name } of series) {
    const across = pick(x.values, rows).map((value) => straighten(points.x, value));
    const up = pick(y.values, rows).map((value) => straighten(points.y, value));
    const fit = fitPolynomial(across, up, degree);
    if (!fit) {
      scene.remark(`No fit${name && ` for ${name}`}: it needs ${degree + 1} different values of ${x.name}.`);
      continue;
    }
    const equation = `${describe(fit, points)}, n = ${rows.length}`;
    equations.push(equation);
    scene.remark(`Fit${name && ` for ${name}`}: ${equation}`);
    const grid = evenlySpaced(...extentOf([across]), 100);
    const along = grid.map((value) => unstraighten(points.x, value));
    const curve = (of: (place: number) => number): Float64Array =>
      grid.map((place) => unstraighten(points.y, of(place)));
    shapes.push({ mark: "line", panel, colour, x: along, y: curve(fit.at), size: line_width, depth: 2 });
    if (errorbar === "none" || rows.length <= degree + 1) continue;
    const [low, high] = [
      curve((place) => fit.band(place, confidence)[0]),
      curve((place) => fit.band(place, confidence)[1]),
    ];
    shapes.push({ mark: "polygon", panel, colour, opacity: 0.2, depth: -2, ...between(along, low, high) });
  }
  const band = shapes.some(({ mark }) => mark === "polygon") ? ` with ${confidence}% confidence band` : "";
  const shown = series.length === 1 && x.type === "number" ? equations : [];
  const caption = equations.length > 0 ? [`Least-squares fit${band}`, ...shown].join("\n") : undefined;
  return { ...points, shapes, caption };
}

function describe({ coefficients, rSquared }: Fit, axes: Drawing): string {
  const [x, y] = [axes.x.log ? "(log₁₀ x)" : "x", axes.y.log ? "log₁₀ y" : "y"];
  const terms = coefficients.map((value, power) => {
    const sign = power === 0 ? (value < 0 ? "−" : "") : value < 0 ? " − " : " + ";
    return `${sign}${formatNumber(Math.abs(value), 4)}${power > 0 ? ` ${x}` : ""}${power > 1 ? superscript(power) : ""}`;
  });
  return `${y} = ${terms.join("")}${Number.isFinite(rSquared) ? `, R² = ${rSquared.toFixed(4)}` : ""}`;
}
