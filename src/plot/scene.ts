import { UserError } from "../util/errors.js";
import { Axis, type Measure } from "./axis.js";
import { type Column, nameOf, requireNumbers, titleOf } from "./column.js";
import type { Legend } from "./drawing.js";
import type { Frame } from "./frame.js";
import type { Condensed } from "./large/condensed.js";
import { distinctValues, type Levels, levelsOf } from "./levels.js";
import { coloursFor, rampOf } from "./palette.js";
import { melt } from "./reshape.js";
import type { PlotSettings } from "./settings.js";

export type Side = "x" | "y";

/** The rows that share a panel and a colour, in sorted order. */
export interface Series {
  readonly panel: number;
  /** Its place in the legend. */
  readonly level: number;
  readonly colour: string;
  readonly symbol: string;
  /** Its panel and hue in words, for remarks; empty if it is the only one. */
  readonly name: string;
  readonly rows: Uint32Array;
}

export interface ColourBar {
  readonly legend: Legend;
  colourOf(value: number): string;
}

const limits = { panels: 100, hues: 1000, categories: 300 };
const symbols = ["circle", "square", "triangle-up", "diamond", "triangle-down", "cross", "triangle-right"];

/** What all kinds of plot share: the rows that can be drawn, sorted into panels and colours. */
export class Scene {
  readonly data: Frame;
  readonly x: Column | undefined;
  readonly y: Column | undefined;
  readonly hue: Column | undefined;
  readonly panelTitles: readonly string[];
  readonly panelsPerRow: number;
  readonly width: number;
  readonly height: number;
  readonly #facets: readonly { column: Column; levels: Levels }[];
  #hueLevels: Levels | undefined;

  constructor(
    given: Frame,
    readonly settings: PlotSettings,
    readonly remark: (text: string) => void,
    readonly condensed?: Condensed,
  ) {
    const { data, y, hue } = melt(given, settings);
    this.data = this.#drawable(this.#drawable(data, "x", settings.x), "y", y);
    [this.x, this.y, this.hue] = [settings.x, y, hue].map((name) => (name ? this.data.column(name) : undefined));
    this.#facets = (["row", "col"] as const).flatMap((key) => {
      if (!settings[key]) return [];
      const column = this.data.column(settings[key]);
      return [{ column, levels: levelsOf(column, settings[`${key}_order`], limits.panels, "for a panel each") }];
    });
    this.panelTitles = this.#facets.reduce(
      (titles, { column, levels }) =>
        titles.flatMap((title) =>
          levels.labels.map((label) => [title, equation(column, label)].filter(Boolean).join(", ")),
        ),
      [""],
    );
    const panels = this.panelTitles.length;
    if (panels > limits.panels) {
      throw new UserError(`\`row\` and \`col\` make ${panels} panels; the most is ${limits.panels}. Use \`split_by\`.`);
    }
    const across = settings.col ? (this.#facets.at(-1)?.levels.values.length ?? 1) : 1;
    const wrap = settings.row || across <= 4 ? across : Math.ceil(Math.sqrt(across));
    this.panelsPerRow = Math.min(across, settings.col_wrap ?? wrap);
    this.width = settings.width ?? (this.panelsPerRow > 1 ? 260 : 480);
    this.height = settings.height ?? (panels > 1 ? 200 : 320);
  }

  /** How many values are drawn, or stand behind condensed ones. */
  get values(): number {
    return this.condensed?.values ?? this.data.length;
  }

  #drawable(data: Frame, side: Side, name: string | undefined): Frame {
    if (!name) return data;
    const log = this.settings[`log_${side}`];
    const column = data.column(name);
    if (log && column.type !== "number") {
      throw new UserError(
        `A log axis needs numbers, but the column "${name}" holds ${column.type === "time" ? "times" : "text"}.`,
      );
    }
    const kept = data.where((at) => (column.values[at] as number) > (log ? 0 : Number.NEGATIVE_INFINITY));
    const [leftOut, of] = this.condensed?.leftOut[side] ?? [data.length - kept.length, data.length];
    if (leftOut > 0) {
      const cause = log ? "missing or, on a log axis, not above zero" : "missing";
      this.remark(`${leftOut} of ${of} rows are not drawn: ${nameOf(column)} is ${cause}.`);
    }
    return kept;
  }

  /** The axis for a column of numbers or times, or with a title alone for what is computed, such as a count. */
  measure(side: Side, of: Pick<Column, "name" | "label" | "unit" | "type"> | string): Measure {
    const { settings } = this;
    return {
      title: settings[`${side}_label`] ?? (typeof of === "string" ? of : titleOf(of)),
      type: typeof of !== "string" && of.type === "time" ? "time" : "number",
      log: settings[`log_${side}`],
      limits: settings[`${side}_limits`],
    };
  }

  /** The axis with the distinct values of a column at 0, 1, 2 and so on, and each row's place on it. */
  categories(side: Side, column: Column): { measure: Measure; places: Float64Array } {
    if (this.settings[`log_${side}`])
      throw new UserError(`The categories of "${column.name}" cannot be on a log axis.`);
    const { labels, placeOf } = levelsOf(column, this.settings.order, limits.categories, "for an axis of categories");
    const ticks = labels.map((label, value) => ({ value, label }));
    return {
      measure: { ...this.measure(side, titleOf(column)), ticks, range: [-0.5, labels.length - 0.5] },
      places: column.values.map(placeOf),
    };
  }

  /** Numbers and times at their values, text as categories. */
  positions(side: Side): { measure: Measure; places: Float64Array } {
    const column = this[side] as Column;
    if (column.stray !== undefined) requireNumbers(column, `\`${side}\``);
    if (column.type !== "text") return { measure: this.measure(side, column), places: column.values };
    const { measure, places } = this.categories(side, column);
    return { measure: { ...measure, downward: side === "y" }, places };
  }

  panelOf(row: number): number {
    return this.#facets.reduce(
      (panel, { column, levels }) => panel * levels.values.length + levels.placeOf(column.values[row] as number),
      0,
    );
  }

  /** The row numbers in each panel, split further by these columns. */
  groups(...columns: readonly (Column | undefined)[]): Uint32Array[] {
    const keys = [...this.#facets.map(({ column }) => column), ...columns];
    return this.data.groups(keys.flatMap((column) => (column ? [column.name] : [])));
  }

  get hueLabels(): readonly string[] {
    if (this.hue) this.#hueLevels ??= levelsOf(this.hue, this.settings.hue_order, limits.hues, "for a colour each");
    return this.#hueLevels?.labels ?? [""];
  }

  /** The rows of each panel and hue, split further by these columns. */
  series(...columns: readonly (Column | undefined)[]): Series[] {
    const { hue, hueLabels } = this;
    const colours = coloursFor(hueLabels, this.settings.palette);
    const series = this.groups(hue, ...columns).map((rows): Series => {
      const panel = this.panelOf(rows[0] as number);
      const level = this.#hueLevels?.placeOf(hue?.values[rows[0] as number] as number) ?? 0;
      const isFacet = this.#facets.some(({ column }) => column === hue);
      const hueName = hue && !isFacet && equation(hue, hueLabels[level] as string);
      const name = [this.panelTitles[panel], hueName].filter(Boolean).join(", ");
      return { panel, level, name, rows, colour: colours[level] as string, symbol: symbolOf(level) };
    });
    return series.sort((a, b) => a.panel - b.panel || a.level - b.level);
  }

  /** `marker` gives each hue its own symbol, which tells them apart in black and white too. */
  legend(symbol: "marker" | "circle" | "square" | "stroke"): Legend | undefined {
    if (!this.hue) return undefined;
    const labels = this.hueLabels;
    return {
      title: this.settings.legend_title ?? titleOf(this.hue).trim(),
      labels,
      colours: coloursFor(labels, this.settings.palette),
      symbols: labels.map((_, level) => (symbol === "marker" ? symbolOf(level) : symbol)),
    };
  }

  /** A colour bar, if `hue` holds more numbers or times than a legend should list or the settings ask for one. */
  hueBar(): ColourBar | undefined {
    const { hue, settings } = this;
    if (!hue) return undefined;
    if (settings.log_hue || settings.hue_limits)
      return this.colourBar(requireNumbers(hue, "A colour bar"), [hue.values]);
    const listed = hue.type === "text" || settings.hue_order || distinctValues(hue.values, 10);
    return listed ? undefined : this.colourBar(hue, [hue.values]);
  }

  colourBar(of: Omit<Column, "values">, values: readonly ArrayLike<number>[]): ColourBar {
    const { legend_title, log_hue: log, hue_limits: limits, palette } = this.settings;
    const title = legend_title ?? titleOf(of);
    const type = of.type === "time" ? "time" : "number";
    const axis = new Axis({ title, type, log, limits, tight: true }, values, Math.min(this.height, 200));
    const ramp = rampOf(palette);
    const shades = Array.from({ length: 256 }, (_, at) => ramp(at / 255));
    return {
      legend: { title, axis, ramp },
      colourOf: (value) => shades[Math.round((255 * axis.place(axis.clamp(value))) / axis.length)] ?? "#bbbbbb",
    };
  }
}

const symbolOf = (level: number): string => symbols[level % symbols.length] as string;

function equation(column: Column, label: string): string {
  const name = nameOf(column).trim();
  return name ? `${name} = ${label}${column.unit ? ` ${column.unit}` : ""}` : label;
}
