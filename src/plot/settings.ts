import { z } from "zod";
import { type Mistake, UserError } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";

const relational = ["scatter", "line", "regression"] as const;
const distributions = ["hist", "kde", "ecdf"] as const;
const categorical = ["strip", "swarm", "box", "violin", "boxen", "point", "bar", "count"] as const;
export const kinds = [...relational, ...distributions, ...categorical, "heatmap"] as const;
export type Kind = (typeof kinds)[number];

const column = z.string().min(1);
const columns = z.union([column, z.array(column).min(1)]);
const value = z.union([z.string(), z.number(), z.boolean(), z.date()]);
const limit = z.union([z.number(), z.string(), z.date()]);
const limits = z.tuple([limit, limit]);
const table = z.record(z.string(), z.unknown());
const pixels = z.number().min(40).max(4000);
const aggregation = z.enum(["mean", "median", "sum", "min", "max", "std", "var", "sem", "count"]);
const colour = z
  .string()
  .regex(/^(#([\da-f]{3}|[\da-f]{6})|[a-z]+)$/i, 'Expected a colour such as "#0072b2" or "teal".');

/** Each key's description is its help text. Defaults are applied where a key is used, as many depend on the data. */
export const plotSettings = z
  .strictObject({
    kind: z.enum(kinds).describe("The kind of plot; scatter by default."),
    x: column.describe("The column along the horizontal axis."),
    y: columns.describe("The column along the vertical axis, or several, each in its own colour."),
    hue: column.describe("The column that gives the colour."),
    row: column.describe("A row of panels for each value of this column."),
    col: column.describe("A column of panels for each value of this column."),
    col_wrap: z.int().min(1).describe("The most panels in a row, when only `col` is set."),
    title: z.string().describe("The title. {column}, {file} and {stem} are filled in."),
    output: columns.describe("The .png, .svg or .pdf file, or several. {column}, {file} and {stem} are filled in."),
    split_by: columns.describe("A plot for each value of these columns, which `output` then names."),

    slicing_dict: z.record(z.string(), z.union([value, z.array(value)])).describe("Keeps the rows with these values."),
    grouping_columns: columns.describe("Reduces the rows to one for each value of these columns."),
    aggregation_functions: z
      .union([aggregation, z.array(aggregation).min(1)])
      .describe("How grouped rows are reduced, giving columns such as mass_mean."),
    last: z.number().positive().describe("Draws only this window of `x` before its newest value; seconds for times."),
    required_cols: columns.describe("Columns that code or `vega_lite` uses, beyond those that the settings name."),

    x_label: z.string().describe("The title of the horizontal axis; the column's header and unit by default."),
    y_label: z.string().describe("The title of the vertical axis."),
    log_x: z.boolean().describe("A logarithmic horizontal axis."),
    log_y: z.boolean().describe("A logarithmic vertical axis."),
    log_hue: z.boolean().describe("A logarithmic colour bar."),
    x_limits: limits.describe('The ends of the horizontal axis; "auto" leaves one to the data.'),
    y_limits: limits.describe("The ends of the vertical axis."),
    hue_limits: limits.describe("The ends of the colour bar."),
    share_x: z.boolean().describe("False gives each panel its own horizontal range."),
    share_y: z.boolean().describe("False gives each panel its own vertical range."),
    order: z.array(value).describe("The categories that come first on their axis."),
    hue_order: z.array(value).describe("The values of `hue` that come first."),
    row_order: z.array(value).describe("The values of `row` that come first."),
    col_order: z.array(value).describe("The values of `col` that come first."),
    palette: z
      .union([z.string(), z.array(colour).min(1), z.record(z.string(), colour)])
      .describe("A palette's name, a list of colours, or a colour for each value. Colour-blind safe by default."),
    legend: z.union([z.boolean(), z.enum(["right", "bottom"])]).describe("Where the legend goes, or false."),
    legend_title: z.string().describe("The title of the legend."),
    caption: z.string().describe("The line below the title; by default it says what error bars and bands show."),
    width: pixels.describe("The width of a panel, in points."),
    height: pixels.describe("The height of a panel, in points."),
    scale: z.number().min(0.25).max(10).describe("Pixels of a PNG per point; 2 by default."),
    alpha: z.number().gt(0).max(1).describe("The opacity of markers, lines and bars."),
    marker_size: z.number().min(0).max(50).describe("The diameter of markers, in points."),
    line_width: z.number().gt(0).max(20).describe("The width of lines, in points."),
    fonts: z.array(column).describe("Font files for characters that DejaVu Sans lacks."),

    x_error: column.describe("The column with the half-length of horizontal error bars."),
    y_error: column.describe("The column with the half-length of vertical error bars."),
    units: column.describe("A line for each value of this column, with no entry in the legend."),
    sort_by: column.describe("Joins points in the order of this column instead of x, for loops and sweeps."),
    estimator: aggregation.describe("How the values at one place are reduced; mean by default."),
    errorbar: z.enum(["ci", "se", "sd", "pi", "range", "none"]).describe("What error bars and bands show."),
    confidence: z.number().gt(0).lt(100).describe("The level of `ci` and `pi`, in percent; 95 by default."),
    degree: z.int().min(1).max(10).describe("The degree of the fitted polynomial; 1 by default."),
    bins: z.union([z.int().min(1).max(2000), z.array(z.number()).min(2).max(2001)]).describe("A count, or the edges."),
    bin_width: z.number().positive().describe("The width of a bin; in seconds for times, in decades on a log axis."),
    stat: z.enum(["count", "density", "probability", "percent"]).describe("What the height of a bin shows."),
    multiple: z.enum(["layer", "stack", "dodge"]).describe("How the histograms of several hues share a panel."),
    bw_adjust: z.number().positive().describe("A factor on the bandwidth of a density estimate."),
    rug: z.boolean().describe("Marks each value along the axis."),
    orient: z.enum(["v", "h"]).describe("v has the categories along x, h along y. Found from the columns by default."),
    native_scale: z.boolean().describe("Places numeric categories at their values instead of evenly."),
    annotate: z.boolean().describe("Writes its value in each cell."),

    vega_lite: z
      .union([table, z.string()])
      .describe("A Vega-Lite specification, as a table or JSON text, in place of `kind`."),
    config: table.describe("Vega-Lite configuration, for font sizes, grids and the like."),
  })
  .partial();

export type PlotSettings = z.infer<typeof plotSettings>;
type Key = keyof PlotSettings;

/** A setting that would be ignored is a mistake: the plot would not show what its author believes. */
const onlyFor: Partial<Record<Key, readonly Kind[]>> = {
  x_error: [...relational, "point", "bar"],
  y_error: [...relational, "point", "bar"],
  units: ["line"],
  sort_by: ["line"],
  estimator: ["line", "point", "bar", "heatmap"],
  errorbar: ["line", "point", "bar", "regression"],
  confidence: ["line", "point", "bar", "regression"],
  degree: ["regression"],
  bins: ["hist", "heatmap"],
  bin_width: ["hist"],
  stat: ["hist"],
  multiple: ["hist"],
  bw_adjust: ["kde", "violin"],
  rug: distributions,
  orient: categorical,
  native_scale: categorical,
  annotate: ["heatmap"],
  log_hue: ["scatter", "line", "heatmap"],
  hue_limits: ["scatter", "line", "heatmap"],
};

const besideVegaLite: readonly string[] = [
  ...["vega_lite", "config", "title", "output", "split_by", "width", "height", "scale", "fonts"],
  ...["slicing_dict", "grouping_columns", "aggregation_functions", "required_cols"],
];

export const listOf = <T>(given: T | readonly T[] | undefined): T[] =>
  given === undefined ? [] : ([given].flat() as T[]);

/** Checks settings made in code, which loads without a type check. */
export function parseSettings(given: unknown): PlotSettings {
  const { data, error } = plotSettings.safeParse(given);
  if (data) return data;
  throw new UserError(
    error.issues.map((issue): Mistake => {
      if (issue.code !== "unrecognized_keys")
        return { message: `The plot setting "${issue.path.join(".")}": ${issue.message}.` };
      const [key = ""] = issue.keys;
      return { message: `A plot has no setting "${key}".`, hint: didYouMean(key, Object.keys(plotSettings.shape)) };
    }),
  );
}

/** Throws a UserError with every combination of settings that cannot be drawn. */
export function checkSettings(settings: PlotSettings, { hasOwnPlot = false } = {}): void {
  const mistakes = [...mistakesInData(settings)];
  if (!hasOwnPlot) mistakes.push(...(settings.vega_lite ? mistakesBesideRaw : mistakesInKind)(settings));
  if (mistakes.length > 0) throw new UserError(mistakes);
}

const keysSet = (settings: PlotSettings): Key[] =>
  (Object.keys(settings) as Key[]).filter((key) => settings[key] !== undefined);

function* mistakesInData(settings: PlotSettings): Iterable<Mistake> {
  const { output, grouping_columns, aggregation_functions, last, x, vega_lite } = settings;
  if (last !== undefined && !x && !vega_lite) yield { message: "`last` is a window of `x`, so it needs `x`." };
  for (const path of listOf(output)) {
    if (!/\.(png|svg|pdf)$/i.test(path)) yield { message: `The output "${path}" must end in .png, .svg or .pdf.` };
  }
  if (!grouping_columns !== !aggregation_functions) {
    yield { message: "`grouping_columns` and `aggregation_functions` need each other." };
  }
}

function* mistakesBesideRaw(settings: PlotSettings): Iterable<Mistake> {
  for (const key of keysSet(settings).filter((key) => !besideVegaLite.includes(key))) {
    yield { message: `\`${key}\` has no effect beside \`vega_lite\`.`, hint: "Put it in the specification." };
  }
}

function* mistakesInKind(settings: PlotSettings): Iterable<Mistake> {
  const { kind = "scatter", x, y, hue } = settings;
  const isAmong = (family: readonly Kind[]): boolean => family.includes(kind);
  for (const key of keysSet(settings)) {
    const users = onlyFor[key];
    if (users && !isAmong(users)) {
      yield { message: `\`${key}\` has no effect on a ${kind} plot.`, hint: `It is for ${users.join(", ")}.` };
    }
  }
  if (isAmong([...relational, "heatmap"])) {
    if (!x || !y) yield { message: `A ${kind} plot needs both \`x\` and \`y\`.` };
  } else if (!x && !y) yield { message: `A ${kind} plot needs \`x\` or \`y\`.` };
  else if (x && y && isAmong([...distributions, "count"])) {
    yield {
      message: `A ${kind} plot takes \`x\` or \`y\`, not both.`,
      hint: 'kind = "heatmap" counts along two axes.',
    };
  }
  if (listOf(y).length > 1 && (hue || kind === "heatmap")) {
    yield { message: "Several `y` columns are told apart by colour, so they go with neither `hue` nor a heat map." };
  }
  if (settings.bins !== undefined && settings.bin_width) yield { message: "Set `bins` or `bin_width`, not both." };
  if (settings.col_wrap && (settings.row || !settings.col)) yield { message: "`col_wrap` needs `col` and no `row`." };
  if (kind === "regression" && !["ci", "none", undefined].includes(settings.errorbar)) {
    yield { message: 'The `errorbar` of a regression is "ci" or "none".' };
  }
  if ((settings.estimator || settings.errorbar) && kind !== "regression") {
    for (const key of ["x_error", "y_error", "sort_by"] as const) {
      if (settings[key])
        yield { message: `\`${key}\` draws each row, so it goes with neither \`estimator\` nor \`errorbar\`.` };
    }
  }
}

export const drawnKeys = [
  "sort_by",
  "x",
  "y",
  "hue",
  "row",
  "col",
  "units",
  "x_error",
  "y_error",
  "required_cols",
] as const;

/** The columns that a plot shows, in the order that its rows are sorted by. */
export function columnsDrawn(settings: PlotSettings): string[] {
  return drawnKeys.flatMap((key) => listOf<string>(settings[key]));
}
