import { type Drawing, ink, type Shape } from "../drawing.js";
import { lighten } from "../palette.js";
import type { Scene } from "../scene.js";
import { boxOf, extentOf, type Interval, letterValues, quantile } from "../statistics.js";
import { densityCurve } from "./distributions.js";
import { type Slot, Slots } from "./slots.js";

/** From `-half` to `half` across a slot, and from one value to another. */
function span(
  { panel, at }: Slot,
  half: number,
  [low, high]: Interval,
): Pick<Shape, "panel" | "x" | "x2" | "y" | "y2"> {
  return { panel, x: [at(-half)], x2: [at(half)], y: [low], y2: [high] };
}

function medianLine(slot: Slot, half: number): Shape {
  const median = quantile(slot.sorted, 0.5);
  return { mark: "rules", colour: ink, size: 2, depth: 2, ...span(slot, half, [median, median]) };
}

function outliers(scene: Scene, { panel, colour, sorted, at }: Slot, [low, high]: Interval): Shape {
  const y = sorted.filter((value) => value < low || value > high);
  const size = scene.settings.marker_size ?? 5;
  return { mark: "points", panel, colour, size, opacity: 0.8, x: y.map(() => at(0)), y, depth: 2 };
}

/** With few categories, a box as wide as its slot would be a slab. */
const halfWidth = ({ slotWidth }: Slots, widest: number): number => Math.min(0.88, widest / slotWidth);

export function box(scene: Scene): Drawing {
  const layout = new Slots(scene);
  const [half, opacity] = [halfWidth(layout, 64), scene.settings.alpha];
  const shapes = layout.slots.flatMap((slot): Shape[] => {
    const { quartiles, whiskers } = boxOf(slot.sorted);
    const whisker = (width: number, ends: Interval): Shape => ({
      mark: "rules",
      colour: ink,
      ...span(slot, width, ends),
    });
    return [
      whisker(0, [whiskers[0], quartiles[0]]),
      whisker(0, [quartiles[1], whiskers[1]]),
      ...whiskers.map((end) => whisker(half / 2, [end, end])),
      {
        mark: "rects",
        colour: lighten(slot.colour, 0.25),
        outline: ink,
        opacity,
        depth: 1,
        ...span(slot, half, quartiles),
      },
      medianLine(slot, half),
      outliers(scene, slot, whiskers),
    ];
  });
  return layout.drawing(shapes, "square");
}

export function boxen(scene: Scene): Drawing {
  const layout = new Slots(scene);
  const [half, opacity] = [halfWidth(layout, 90), scene.settings.alpha];
  const shapes = layout.slots.flatMap((slot): Shape[] => {
    const letters = letterValues(slot.sorted);
    const boxes = letters.map((ends, level): Shape => {
      const colour = lighten(slot.colour, 0.15 + (0.75 * level) / letters.length);
      return { mark: "rects", colour, outline: ink, size: 0.6, opacity, ...span(slot, half * 0.62 ** level, ends) };
    });
    return [...boxes.reverse(), medianLine(slot, half), outliers(scene, slot, letters.at(-1) as Interval)];
  });
  return layout.drawing(shapes, "square");
}

/** All violins have the same area, and end at the data: a tail beyond it may show values that cannot be. */
export function violin(scene: Scene): Drawing {
  const layout = new Slots(scene, 0.9);
  const { bw_adjust: adjust, alpha: opacity } = scene.settings;
  const curves = layout.slots.map(({ sorted }) => densityCurve(sorted, layout.valueMeasure, { adjust, cut: 0 }));
  const [, peak] = extentOf(curves.map((curve) => curve?.densities ?? []));
  const half = halfWidth(layout, 140);
  const shapes = layout.slots.flatMap((slot, index): Shape[] => {
    const curve = curves[index];
    if (!curve) return [medianLine(slot, half)];
    const { panel, at } = slot;
    const side = (sign: number): number[] =>
      Array.from(curve.densities, (density) => at((sign * half * density) / peak));
    const outline = { x: [...side(1), ...side(-1).reverse()], y: [...curve.places, ...curve.places.toReversed()] };
    const { median, quartiles, whiskers } = boxOf(slot.sorted);
    return [
      { mark: "polygon", panel, colour: lighten(slot.colour, 0.25), outline: ink, size: 0.8, opacity, ...outline },
      { mark: "rules", colour: ink, size: 1.2, depth: 1, ...span(slot, 0, whiskers) },
      { mark: "rules", colour: ink, size: 5, depth: 1, ...span(slot, 0, quartiles) },
      { mark: "points", panel, colour: "white", size: 4, depth: 2, x: [at(0)], y: [median] },
    ];
  });
  return layout.drawing(shapes, "square");
}
