import { randomLCG } from "vega-statistics";
import { Axis } from "../axis.js";
import type { Drawing, Shape } from "../drawing.js";
import type { Scene } from "../scene.js";
import { markerStyle } from "./scatter.js";
import { type Slot, Slots } from "./slots.js";

export function strip(scene: Scene): Drawing {
  const layout = new Slots(scene);
  return layout.drawing(jittered(layout), "circle");
}

/** A slot's rows, in the order of its `sorted` values. */
function byValue({ values: column }: Slots, rows: Uint32Array): Uint32Array {
  return rows.toSorted((a, b) => (column?.values[a] as number) - (column?.values[b] as number));
}

function jittered(layout: Slots): Shape[] {
  const { scene, slots } = layout;
  return slots.map(({ panel, colour, rows, sorted, at }) => {
    // Seeded anew for each slot, so that a change in one category moves no point of another.
    const random = randomLCG(20_250_101);
    const x = sorted.map(() => at(sorted.length > 1 ? 1.2 * (random() - 0.5) : 0));
    return { mark: "points", panel, colour, x, y: sorted, rows: byValue(layout, rows), ...markerStyle(scene) };
  });
}

/** Markers shrink until every swarm fits its slot. */
export function swarm(scene: Scene): Drawing {
  const layout = new Slots(scene, 0.9);
  const { slots, slotWidth, valueLength, valueMeasure } = layout;
  const axisOf = (among: readonly Slot[]): Axis =>
    new Axis(
      valueMeasure,
      among.map(({ sorted }) => sorted),
      valueLength,
    );
  const shared = scene.settings[`share_${layout.valueSide}`] !== false && axisOf(slots);
  const axes = scene.panelTitles.map((_, panel) => shared || axisOf(slots.filter((slot) => slot.panel === panel)));
  for (let size = scene.settings.marker_size || 7; size >= 1.5; size *= 0.85) {
    const shapes: Shape[] = [];
    for (const { panel, colour, rows, sorted, at } of slots) {
      const heights = sorted.map((value) => (axes[panel] as Axis).place(value));
      const offsets = packSwarm(heights, 1.05 * size, (slotWidth - size) / 2);
      if (!offsets) break;
      const x = offsets.map((offset) => at((2 * offset) / slotWidth));
      const opacity = scene.settings.alpha;
      shapes.push({ mark: "points", panel, colour, size, opacity, x, y: sorted, rows: byValue(layout, rows) });
    }
    if (shapes.length === slots.length) return layout.drawing(shapes, "circle");
  }
  scene.remark("There are too many points for a swarm, so they are drawn as a strip.");
  return layout.drawing(jittered(layout), "circle");
}

/** Puts each disc, in order of height, as near the middle as it fits; undefined if one is further out than `reach`. */
export function packSwarm(heights: Float64Array, diameter: number, reach: number): Float64Array | undefined {
  const offsets = new Float64Array(heights.length);
  for (let at = 0; at < heights.length; at++) {
    const taken: [number, number][] = [];
    for (let other = at - 1; other >= 0; other--) {
      const rise = Math.abs((heights[at] as number) - (heights[other] as number));
      if (rise >= diameter) break;
      const clearance = Math.sqrt(diameter ** 2 - rise ** 2);
      taken.push([(offsets[other] as number) - clearance, (offsets[other] as number) + clearance]);
    }
    const offset = [0, ...taken.flat()]
      .sort((a, b) => Math.abs(a) - Math.abs(b))
      .find((place) => taken.every(([from, to]) => place <= from + 1e-9 || place >= to - 1e-9)) as number;
    if (Math.abs(offset) > Math.max(0, reach)) return undefined;
    offsets[at] = offset;
  }
  return offsets;
}
