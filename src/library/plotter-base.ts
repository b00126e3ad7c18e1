import type { LookedUp } from "../db/look-up/look-up.js";
import type { Row } from "../db/table.js";
import { type Column, textOf } from "../plot/column.js";
import type { Figure } from "../plot/figure.js";
import { besideFiles, mayNeedFileLines, withFilesIfNeeded } from "../plot/file-lines.js";
import { Frame } from "../plot/frame.js";
import type { Condensed } from "../plot/large/condensed.js";
import { mayBeLarge } from "../plot/large/condensed.js";
import { lastStretch } from "../plot/last.js";
import { mentions, parseSpec } from "../plot/raw.js";
import { aggregate, slice } from "../plot/reshape.js";
import { checkSettings, columnsDrawn, listOf, type PlotSettings, parseSettings } from "../plot/settings.js";
import { type Declaration, tableNameOf } from "../processor/declaration.js";
import { param, pathParam } from "../processor/parameters.js";
import { Processor } from "../processor/processor.js";
import { UserError } from "../util/errors.js";
import { plotPath, saveFigure } from "./plot-files.js";
import type { CondensedData } from "./plotter-condense.js";
import { selectCondensed } from "./plotter-condense.js";
import { type ColumnTest, columnsNeeded, selectFrame } from "./plotter-data.js";
import { selectLast } from "./plotter-last.js";
import { fillTemplate, type TemplateItem } from "./template.js";

/** One picture: an item has several with `split_by`. */
export interface Plot {
  /** The columns that are drawn, in sorted order. */
  readonly data: Frame;
  /** With `title` and `output` filled in. */
  readonly settings: PlotSettings;
  /** The files to write, relative to the steering file's folder. */
  readonly outputs: readonly string[];
  /** @internal Set if `data` stands for many more rows. No hook of a subclass sees such a plot. */
  readonly condensed?: Condensed;
}

/** No column of a query can have a NUL in its name, so nothing draws this one. */
export const besideName = (name: string): string => `\0beside ${name}`;

const mostPlots = 2000;
const reshapingHooks = ["patchData", "sliceData", "groupData"] as const;
const drawingHooks = ["plot", "customizePlot", "save", "updateDatabase"] as const;

/**
 * The base class for plotters in code. For each item it calls, in MAFw's order: `configure`, `getData`, `patchData`,
 * `sliceData`, `groupData`, and then, if rows remain and what is drawn has changed, `plot`, `customizePlot`, `save` and
 * `updateDatabase`.
 * @example
 * export class GainPlotter extends BasePlotter.with({ sql: "select * from gain" }) {
 *   override configure(): PlotSettings {
 *     return { kind: "line", x: "bias", y: "gain", log_y: true, output: "gain.png" };
 *   }
 * }
 */
export class BasePlotter extends Processor.with({
  parameters: {
    output_folder: pathParam(".", "The folder that relative outputs start at."),
    force_replot: param(false, "Redraws once per sync even if nothing changed.", { inRecipe: false }),
  },
}) {
  /** What `configure` gave for the current item. */
  settings: PlotSettings = {};
  /** Keeps the data that `fingerprint` fetched for the `process` that follows, and no longer than the item lives. */
  readonly #prepared = new WeakMap<object, readonly Plot[]>();
  /** For the current item, if the plotter declares a `lookUp`. */
  #lookedUp: LookedUp | undefined;

  /** The columns that `plotsInFull` was asked to keep. */
  #beside: readonly string[] | undefined;

  override declare(): Declaration {
    const declared = super.declare();
    return { writes: [], usesFile: ["name"], ...declared, always: declared?.always || this.params.force_replot };
  }

  /** The settings of the plot, under the names that a steering file uses. It may look at `this.item`. */
  configure(): PlotSettings | Promise<PlotSettings> {
    throw new UserError(`${this.name} must say what to plot, by overriding configure().`);
  }

  /** The rows of the declared `sql`, or of the one table in `reads`. */
  getData(): Frame | Promise<Frame> {
    return selectFrame(this.context, this.#sql(), this.wantedColumns());
  }

  /** Changes the rows before anything else sees them, such as to convert a unit. */
  patchData(data: Frame): Frame | Promise<Frame> {
    return data;
  }

  sliceData(data: Frame): Frame | Promise<Frame> {
    return slice(data, this.settings.slicing_dict ?? {});
  }

  groupData(data: Frame): Frame | Promise<Frame> {
    const { grouping_columns: keys, aggregation_functions: functions } = this.settings;
    return keys ? aggregate(data, listOf(keys), listOf(functions)) : data;
  }

  /** Undefined if there is nothing to draw. */
  async plot({ data, settings, condensed }: Plot): Promise<Figure | undefined> {
    const { draw } = await import("../plot/draw.js");
    return draw(data, settings, (text) => this.context.note(text), condensed);
  }

  /** Changes the figure's Vega-Lite specification before it is rendered. */
  customizePlot(_figure: Figure, _plot: Plot): void | Promise<void> {}

  async save(figure: Figure, { outputs, settings }: Plot): Promise<void> {
    await saveFigure(this, figure, outputs, settings);
  }

  /** Called for each saved plot, to `emit` rows of the tables in `writes`. */
  updateDatabase(_plot: Plot): void | Promise<void> {}

  /** Only what is drawn counts: a change in any other column redraws nothing. */
  override async fingerprint(): Promise<unknown> {
    const plots = await this.#prepare();
    this.#prepared.set(this.context, plots);
    const drawn = plots.map(({ data, settings, outputs, condensed }) => [
      data.columns,
      data.length,
      { ...settings, output: outputs },
      // Release 0.1.0 drew large plots by the rules for small ones.
      ...(condensed || mayBeLarge(data.length, settings) ? [condensed ?? "large"] : []),
    ]);
    // Code that runs after this may use the item in ways that cannot be seen from here.
    const isOpaque = this.#overrides(...drawingHooks);
    return [drawn, isOpaque ? [this.item, this.context.file?.name] : null];
  }

  override async process(): Promise<void> {
    const plots = this.#prepared.get(this.context) ?? (await this.#prepare());
    this.#prepared.delete(this.context);
    let drawn = 0;
    for (const plot of plots) {
      this.context.signal.throwIfAborted();
      const figure = await this.plot(plot);
      if (!figure) continue;
      await this.customizePlot(figure, plot);
      await this.save(figure, plot);
      await this.updateDatabase(plot);
      drawn++;
    }
    if (drawn === 0) this.skip("There are no rows to draw, so there is no plot.");
  }

  /** @internal The current item's plots with every row, for zooming. The data keeps the columns `beside`, by `besideName`. */
  async plotsInFull(beside: readonly string[]): Promise<Plot[]> {
    this.#beside = beside;
    try {
      return await this.#prepare();
    } finally {
      this.#beside = undefined;
    }
  }

  /** @internal Which columns `getData` must keep. All of them, if code reshapes the data. */
  wantedColumns(): ColumnTest {
    return this.#overrides(...reshapingHooks)
      ? () => true
      : columnsNeeded(this.settings, this.#undrawn(this.#lookedUp?.file));
  }

  /** @internal Whether `getData` gives anything but the rows of the declared SQL. */
  hasOwnData(): boolean {
    return this.#overrides("getData");
  }

  #undrawn(file: string | undefined): string[] {
    return [...listOf(file), ...(this.#beside ?? [])];
  }

  #sql(): string {
    if (this.#lookedUp) return this.#lookedUp.sql;
    const { sql, reads = [] } = this.declare();
    const [table] = reads;
    if (sql !== undefined) return sql;
    if (table !== undefined && reads.length === 1) return selectAllOf(tableNameOf(table));
    throw new UserError(`${this.name} needs \`sql\`, a single table in \`reads\`, or its own getData().`);
  }

  #overrides(...hooks: readonly (keyof BasePlotter)[]): boolean {
    return hooks.some((hook) => this[hook] !== BasePlotter.prototype[hook]);
  }

  async #prepare(): Promise<Plot[]> {
    this.settings = parseSettings(await this.configure());
    const { settings } = this;
    checkSettings(settings, { hasOwnPlot: this.#overrides("plot") });
    const { sql, lookUp } = this.declare();
    this.#lookedUp = sql !== undefined && lookUp ? await this.context.lookUp() : undefined;
    if (this.#lookedUp?.mistakes.length) {
      // A table that has had no rows yet has no columns either, so nothing can be said against the settings.
      if ((await selectFrame(this.context, this.#sql(), () => false)).length === 0) return [];
      throw new UserError(this.#lookedUp.mistakes);
    }
    const { last, x } = settings;
    const large = last || this.#beside || this.hasOwnData() ? undefined : await this.#condense();
    if (large) return this.#checked([{ ...this.#plotOf(large.data, [], 0), condensed: large.condensed }]);
    const isReshaped = this.hasOwnData() || this.#overrides(...reshapingHooks) || settings.grouping_columns;
    const file = mayNeedFileLines(settings) ? this.#lookedUp?.file : undefined;
    const fetched =
      last && !isReshaped ? selectLast(this.context, this.#sql(), settings, this.#undrawn(file)) : this.getData();
    const patched = await this.patchData(await fetched);
    if (patched.length === 0) return [];
    const data = await this.groupData(await this.sliceData(patched));

    const isMentioned = settings.vega_lite ? mentions(parseSpec(settings.vega_lite)) : () => false;
    const named = [
      ...columnsDrawn(settings),
      ...data.columns
        .map(({ name }) => name)
        .filter(isMentioned)
        .sort(),
    ];
    const drawn = besideFiles(
      data.select(named),
      data.columns.find(({ name }) => name === file),
    );
    const kept = data.columns.flatMap((column) =>
      this.#beside?.includes(column.name) && !column.ambiguous ? { ...column, name: besideName(column.name) } : [],
    );
    const shown = new Frame([...drawn.columns, ...kept], drawn.length);
    const keys = listOf(settings.split_by).map((name) => data.column(name));
    const groups = data.groups(listOf(settings.split_by));
    if (groups.length > mostPlots)
      throw new UserError(`\`split_by\` gives ${groups.length} plots; the most is ${mostPlots}.`);
    const plots = groups.map((rows) => {
      const own = keys.length > 0 ? shown.take(rows) : shown;
      const sorted = (last && x ? lastStretch(own, x, last) : own).sorted();
      return this.#plotOf(withFilesIfNeeded(sorted, settings), keys, rows[0] as number);
    });
    return this.#checked(plots);
  }

  #condense(): Promise<CondensedData | undefined> {
    const hook = [...reshapingHooks, ...drawingHooks].find((name) => this.#overrides(name));
    const obstacle = hook ? `it has its own ${hook}()` : undefined;
    return selectCondensed(this.context, this.#sql(), this.settings, obstacle);
  }

  #checked(plots: Plot[]): Plot[] {
    const claimed = new Set<string>();
    for (const path of plots.flatMap(({ outputs }) => outputs)) {
      if (claimed.has(path))
        throw new UserError(`Two plots would be written to ${path}. Name each \`split_by\` column in \`output\`.`);
      claimed.add(path);
    }
    return plots;
  }

  #plotOf(data: Frame, keys: readonly Column[], firstRow: number): Plot {
    const group = keys.map((column) => [column.name, textOf(column, column.values[firstRow] as number)]);
    const item: TemplateItem = {
      row: { ...(this.item as Row | undefined), ...Object.fromEntries(group) },
      file: this.context.file,
    };
    const { title, output = `${this.name.replace(/[^\p{L}\p{N}_.-]+/gu, "_")}.png` } = this.settings;
    const outputs = listOf(output).map((template) => plotPath(template, item, this.folder, this.params.output_folder));
    return {
      data,
      outputs,
      settings: { ...this.settings, title: title && fillTemplate(title, item), output: outputs },
    };
  }
}

export function selectAllOf(table: string): string {
  return `select * from "${table.replaceAll('"', '""')}"`;
}
