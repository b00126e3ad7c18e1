import { type Measure, straighten, unstraighten } from "../axis.js";
import { type Column, requireNumbers } from "../column.js";
import { type Drawing, type Shape, transposed } from "../drawing.js";
import { pick } from "../frame.js";
import { levelsOf } from "../levels.js";
import type { Scene, Series, Side } from "../scene.js";

/** The rows of one category and hue, and the room that they have along the axis of categories. */
export interface Slot extends Series {
  readonly sorted: Float64Array;
  /** The place on the axis: -1 and 1 are the slot's sides. */
  at(offset: number): number;
}

/** What plots of categories share. They are drawn upright, and turned afterwards if the categories are along y. */
export class Slots {
  readonly slots: readonly Slot[];
  readonly valueSide: Side;
  /** Undefined in a count. */
  readonly values: Column | undefined;
  /** The width of a slot, and the length of the axis of values, in points. */
  readonly slotWidth: number;
  readonly valueLength: number;
  readonly #across: Measure;
  readonly #hueRepeatsAxis: boolean;

  /** `fill` is the share of the distance between categories that their slots take. */
  constructor(
    readonly scene: Scene,
    fill = 0.8,
  ) {
    const side = categorySide(scene);
    const category = scene[side];
    this.valueSide = side === "x" ? "y" : "x";
    const values = scene[this.valueSide];
    const { kind, orient } = scene.settings;
    this.values =
      kind === "count"
        ? undefined
        : requireNumbers(values ?? (category as Column), `A ${kind} plot${orient ? ` with orient = "${orient}"` : ""}`);
    const { measure, places, pitch, span } = layOut(scene, side, values || kind === "count" ? category : undefined);
    this.#across = measure;
    this.#hueRepeatsAxis = scene.hue !== undefined && scene.hue === category;

    const series = scene.series(category);
    const placeOf = ({ rows }: Series): number => places?.[rows[0] as number] ?? 0;
    // Hues stand side by side only if some category has several.
    const shared = new Set(series.map((one) => `${one.panel} ${placeOf(one)}`)).size < series.length;
    const count = shared ? scene.hueLabels.length : 1;
    const width = (fill * pitch) / count;
    this.slots = series
      .sort((a, b) => a.panel - b.panel || a.level - b.level || placeOf(a) - placeOf(b))
      .map((one) => {
        const centre = straighten(measure, placeOf(one)) + (shared ? one.level - (count - 1) / 2 : 0) * width;
        const sorted = this.values ? pick(this.values.values, one.rows).sort() : new Float64Array();
        return { ...one, sorted, at: (offset) => unstraighten(measure, centre + (offset * width) / 2) };
      });
    const [across, up] = side === "x" ? [scene.width, scene.height] : [scene.height, scene.width];
    [this.slotWidth, this.valueLength] = [(across * width) / span, up];
  }

  get valueMeasure(): Measure {
    return this.scene.measure(this.valueSide, this.values ?? "Count");
  }

  drawing(
    shapes: readonly Shape[],
    symbol: "square" | "circle" | "marker",
    y = this.valueMeasure,
    caption?: string,
  ): Drawing {
    const legend = this.#hueRepeatsAxis && !this.scene.settings.legend ? undefined : this.scene.legend(symbol);
    const drawing = { x: this.#across, y, shapes, legend, caption };
    return this.valueSide === "y" ? drawing : transposed(drawing);
  }
}

function categorySide({ x, y, settings }: Scene): Side {
  if (!x || !y) return Boolean(x) === (settings.kind === "count") ? "x" : "y";
  if (settings.orient) return settings.orient === "v" ? "x" : "y";
  return y.type === "text" && y.stray === undefined && x.type !== "text" ? "y" : "x";
}

interface Layout {
  readonly measure: Measure;
  readonly places?: Float64Array;
  /** The least distance between categories, and the length of the axis, in the units in which it is linear. */
  readonly pitch: number;
  readonly span: number;
}

function layOut(scene: Scene, side: Side, category: Column | undefined): Layout {
  if (!category)
    return { measure: { ...scene.measure(side, ""), log: false, ticks: [], range: [-0.8, 0.8] }, pitch: 1, span: 1.6 };
  if (!scene.settings.native_scale || category.type === "text") {
    const { measure, places } = scene.categories(side, category);
    return { measure, places, pitch: 1, span: measure.ticks?.length ?? 1 };
  }
  const measure = scene.measure(side, category);
  const centres = levelsOf(category, [], 1000, "for an axis of categories").values.map((value) =>
    straighten(measure, value),
  );
  const gaps = centres.slice(1).map((centre, at) => centre - (centres[at] as number));
  const pitch = gaps.length > 0 ? Math.min(...gaps) : 1;
  const [low, high] = [(centres[0] as number) - 0.6 * pitch, (centres.at(-1) as number) + 0.6 * pitch];
  const range = [unstraighten(measure, low), unstraighten(measure, high)] as const;
  return { measure: { ...measure, range }, places: category.values, pitch, span: high - low };
}
