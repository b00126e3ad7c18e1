import { UserError } from "../../util/errors.js";
import type { Measure } from "../axis.js";
import { type Column, requireNumbers } from "../column.js";
import { type Drawing, ink, type Shape } from "../drawing.js";
import { reduced } from "../reshape.js";
import type { Scene } from "../scene.js";
import type { Interval } from "../statistics.js";
import { estimatorFor } from "./estimate.js";
import { type Slot, Slots } from "./slots.js";

interface Estimate extends Slot {
  readonly centre: number;
  readonly spread: Interval;
}

function estimatesOf(layout: Slots): { estimates: Estimate[]; measure: Measure; caption: string | undefined } {
  const { scene, slots, valueSide } = layout;
  const { settings } = scene;
  const [key, otherKey] = valueSide === "y" ? (["y_error", "x_error"] as const) : (["x_error", "y_error"] as const);
  if (settings[otherKey]) throw new UserError(`\`${otherKey}\` lies along the categories. Use \`${key}\`.`);
  const errors = settings[key] && requireNumbers(scene.data.column(settings[key]), `\`${key}\``).values;
  const reduces = slots.some(({ rows }) => rows.length > 1);
  if (errors && reduces)
    throw new UserError(`\`${key}\` needs a single row for each category and hue, but there are several.`);
  const estimator = estimatorFor(settings, "ci");
  const estimates = slots.map((slot): Estimate => {
    const { centre, spread } = estimator.of(slot.sorted);
    const error = errors ? Math.abs(errors[slot.rows[0] as number] as number) : undefined;
    return { ...slot, centre, spread: error === undefined ? spread : [centre - error, centre + error] };
  });
  const { estimator: how = "mean" } = settings;
  const isTypical = how === "mean" || how === "median";
  const hasSpread = estimates.some(({ spread }) => !Number.isNaN(spread[0]));
  return {
    estimates: estimates.filter(({ centre }) => !Number.isNaN(centre)),
    measure: isTypical ? layout.valueMeasure : scene.measure(valueSide, reduced(layout.values as Column, how)),
    caption: reduces && (isTypical || hasSpread) ? estimator.caption(hasSpread) : undefined,
  };
}

function errorBar({ panel, at, spread }: Estimate, colour: string): Shape {
  const x = [at(0)];
  return { mark: "rules", panel, colour, size: 1.3, capped: true, depth: 1, x, x2: x, y: [spread[0]], y2: [spread[1]] };
}

function barOf({ scene, slotWidth }: Slots, { panel, colour, at }: Slot, height: number): Shape {
  const half = Math.min(0.94, 90 / slotWidth);
  return {
    mark: "rects",
    panel,
    colour,
    opacity: scene.settings.alpha,
    x: [at(-half)],
    x2: [at(half)],
    y: [0],
    y2: [height],
  };
}

export function bar(scene: Scene): Drawing {
  const layout = new Slots(scene);
  const { estimates, measure, caption } = estimatesOf(layout);
  const shapes = estimates.flatMap((estimate) => [barOf(layout, estimate, estimate.centre), errorBar(estimate, ink)]);
  return layout.drawing(shapes, "square", { ...measure, fromZero: true }, caption);
}

export function count(scene: Scene): Drawing {
  const layout = new Slots(scene);
  const shapes = layout.slots.map((slot) => barOf(layout, slot, slot.rows.length));
  return layout.drawing(shapes, "square", { ...layout.valueMeasure, fromZero: true });
}

export function point(scene: Scene): Drawing {
  const { marker_size = 8, line_width = 1.6, alpha: opacity } = scene.settings;
  const layout = new Slots(scene, 0.2);
  const { estimates, measure, caption } = estimatesOf(layout);
  const lines = new Map<string, Estimate[]>();
  for (const estimate of estimates) {
    const key = `${estimate.panel} ${estimate.level}`;
    lines.set(key, [...(lines.get(key) ?? []), estimate]);
  }
  const shapes = [...lines.values()].flatMap((joined): Shape[] => {
    const { panel, colour, symbol } = joined[0] as Estimate;
    const path = { panel, colour, opacity, x: joined.map(({ at }) => at(0)), y: joined.map(({ centre }) => centre) };
    return [
      { mark: "line", size: line_width, ...path },
      ...joined.map((estimate) => errorBar(estimate, colour)),
      { mark: "points", size: marker_size, symbol, depth: 2, ...path },
    ];
  });
  return layout.drawing(shapes, "marker", measure, caption);
}
