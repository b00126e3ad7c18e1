// What the server and the page say to each other about charts. A chart is a plot that the page draws, so that it can zoom.

import type { Measure } from "../plot/axis.js";
import type { Shape } from "../plot/drawing.js";
import type { Kind } from "../plot/settings.js";
import type { Interval } from "../plot/statistics.js";

export interface ChartAxis extends Pick<Measure, "title" | "type" | "log" | "ticks"> {
  /** From left or bottom, before any zoom. */
  readonly ends: Interval;
  readonly whole: boolean;
  /** All panels have this axis, and zoom along it together. */
  readonly shared: boolean;
}

/** One for all the marks of a shape, or one for each. */
export type PerMark<T> = T | readonly T[];

/** The marks of a `Shape` that the pixels in view can show. */
export interface ChartShape extends Pick<Shape, "mark" | "outline" | "size" | "symbol" | "capped" | "texts"> {
  readonly x: readonly number[];
  readonly y: readonly number[];
  readonly x2: readonly number[] | undefined;
  readonly y2: readonly number[] | undefined;
  readonly colour: PerMark<string>;
  readonly opacity: PerMark<number>;
  /** It is a line that a fit has computed. */
  readonly isFitted: boolean;
  /** What the colour stands for. */
  readonly hue: PerMark<string> | undefined;
  /** A place in the chart's `files`, or -1. */
  readonly file: PerMark<number>;
}

export interface ChartPanel {
  readonly title: string;
  readonly x: ChartAxis;
  readonly y: ChartAxis;
  /** In the order in which they are drawn. */
  readonly shapes: readonly ChartShape[];
}

export interface ChartLegend {
  readonly title: string;
  /** Those of a colour bar are evenly spaced along it. */
  readonly colours: readonly string[];
  readonly labels: readonly string[];
  readonly symbols?: readonly string[];
  /** For a colour bar: where each label stands, from 0 to 1. */
  readonly places?: readonly number[];
}

export interface Chart {
  readonly title: string | undefined;
  readonly caption: string | undefined;
  readonly panels: readonly ChartPanel[];
  readonly panelsPerRow: number;
  /** Its second panel lies low beneath the first, and has the residuals. */
  readonly isFit: boolean;
  readonly legend: ChartLegend | undefined;
  readonly showsLegend: boolean;
  readonly rows: number;
  /** Set if it has only some of the rows: ones that are spread evenly over all, or the first. */
  readonly sample?: "spread" | "first" | undefined;
  readonly remarks: readonly string[];
  readonly source: string | undefined;
  /** Null for one that has gone since its rows were read. */
  readonly files: readonly (string | null)[];
}

export interface ChartAnswer {
  readonly chart?: Chart | undefined;
  /** Why there is no chart, or only a sample. */
  readonly message?: string | undefined;
  /** How many rows have been read, while the first read goes on. Any `chart` is then a sample. */
  readonly reading?: number | undefined;
  /** Set if a later answer will be another. */
  readonly askAgainMs?: number | undefined;
}

/** What Explore's address says. A choice that is left out gets a default, and an empty one is none. */
export interface ExploreChoices {
  readonly table: string | undefined;
  readonly kind: Kind | undefined;
  readonly columns: Readonly<Partial<Record<ColumnChoice, string>>>;
  readonly log: Readonly<Record<"x" | "y", boolean>>;
  readonly filters: readonly (readonly [column: string, filter: string])[];
  /** The runs of an overlay. */
  readonly files: readonly string[];
  readonly source: string | undefined;
}

export const columnChoices = ["x", "y", "hue", "col", "sort_by"] as const;
export type ColumnChoice = (typeof columnChoices)[number];

export interface ExploreColumn {
  /** As a `[Plotter]` table names it. */
  readonly name: string;
  readonly table: string;
  readonly unit: string | undefined;
}

/** What can be chosen, and what is, with the defaults filled in. */
export interface Exploration {
  readonly tables: readonly string[];
  readonly kinds: readonly Kind[];
  /** Undefined if no table has anything to plot. */
  readonly table: string | undefined;
  readonly kind: Kind;
  readonly columns: readonly ExploreColumn[];
  /** Has only the choices that the kind takes. */
  readonly chosen: ExploreChoices["columns"];
  /** The runs of an overlay that have no rows in the table, as after they were excluded. */
  readonly withoutRows?: readonly string[] | undefined;
  /** The table for the steering file, or else the reason why these choices give no plot. */
  readonly toml?: string;
  readonly mistake?: string;
}
