import { basename } from "node:path";
import { z } from "zod";
import type { Row } from "../../db/table.js";
import type { Model, Start } from "../../fit/model.js";
import { modelOf } from "../../fit/models/index.js";
import { columnNames } from "../../formats/column-names.js";
import { checkSettings, listOf, type PlotSettings, plotSettings } from "../../plot/settings.js";
import type { Declaration } from "../../processor/declaration.js";
import { type Parameter, param } from "../../processor/parameters.js";
import { Processor } from "../../processor/processor.js";
import type { RowsUsed } from "../../processor/rows-used.js";
import { UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import { plotPath, saveFigure } from "../plot-files.js";
import { selectAllOf } from "../plotter-base.js";
import { rowsChosen } from "../rows-drawn.js";
import { formatDependencies, readingOf, readParameters } from "../table-reader.js";
import { fillTemplate, templateUses } from "../template.js";
import { type FitData, fitDataOf, type Group } from "./fit-data.js";
import type { FitPicture } from "./fit-figure.js";
import { type FitColumns, type FitRows, readFitRows, selectFitRows } from "./fit-rows.js";
import { type FittedGroup, ownColumns, tableOf } from "./fit-table.js";

const text = z.string().min(1);
const end = z.union([z.number(), z.string(), z.date()]);
const mostPictures = 2000;

const readKeys = z.strictObject(
  Object.fromEntries(Object.entries(readParameters).map(([key, { schema }]) => [key, schema])),
);

const pictureKeys = ["output", "title", "x_label", "y_label", "log_x", "log_y", "width", "height", "scale"] as const;
const pictureParameters = Object.fromEntries(
  pictureKeys.map((key) => [
    key,
    param<unknown>(plotSettings.shape[key], plotSettings.shape[key].unwrap().description),
  ]),
) as { [Key in (typeof pictureKeys)[number]]: Parameter<PlotSettings[Key]> };

/** The groups, by their places, that are drawn together. */
interface Picture {
  readonly groups: number[];
  readonly outputs: readonly string[];
  readonly title: string | undefined;
}

interface Prepared {
  readonly data: FitData | undefined;
  readonly pictures: readonly Picture[];
}

/** Fits a curve to two columns, and stores its parameters. */
export class Fit extends Processor.with({
  description: "Fits a curve to the rows of a table or a query, and stores its parameters with their errors.",
  version: 1,
  parameters: {
    for_each: param(text.optional(), "The table with a row for each fit. Related tables show only that row's rows."),
    table_name: param(text.optional(), "The table or view whose rows are fitted."),
    sql: param(text.optional(), "The SELECT whose rows are fitted."),
    read: param(
      readKeys.optional(),
      "Without `table_name` and `sql`, the item's file is read, with these keys of TableReader.",
    ),
    x: param(text, "The column with the independent variable."),
    y: param(text, "The column with the measured values."),
    y_error: param(text.optional(), "The column with the standard error of each y."),
    absolute_sigma: param(z.boolean().optional(), "false takes `y_error` as relative weights only."),
    range: param(z.tuple([end, end]).optional(), 'The stretch of x to fit, ends included; "auto" leaves an end open.'),
    by: param(z.union([text, z.array(text).min(1)]).optional(), "A fit for each value of this column, or of these."),
    model: param(text, 'line, polynomial, gaussian, lorentzian, exponential, or a formula such as "a * x^b".'),
    degree: param(z.int().min(1).max(15).optional(), "Of the polynomial; 2 by default."),
    start: param(z.record(z.string(), z.number()).optional(), "Starting values for some or all of the parameters."),
    table: param(text.optional(), "The table for the parameters, their errors and the goodness of each fit."),
    ...pictureParameters,
  },
}) {
  #model: Model | undefined;
  /** Keeps the data that `fingerprint` fetched for the `process` that follows. */
  readonly #prepared = new WeakMap<object, Prepared>();

  override declare(): Declaration {
    const { for_each, table_name, sql, x, y, y_error, by, table, title, output } = this.params;
    this.#check();
    const ofItem = (templates: string | string[] | undefined): string[] =>
      templateUses(listOf(templates)).columns.filter((name) => !listOf(by).includes(name));
    const named = templateUses([title, ...listOf(output)]).usesFile.length > 0 ? (["name"] as const) : [];
    const common = {
      forEach: for_each,
      rowsUsed: this.#rowsUsed(),
      writes: listOf(table),
      key: table && by ? columnNames(listOf(by), ["id"]) : undefined,
    };
    if (!sql && !table_name) {
      const { dependsOn, readsContentOnly } = formatDependencies(this.pluginExports);
      // A picture's name may need the item's row.
      return { ...common, usesFile: [...named, "content"], dependsOn, readsContentOnly: readsContentOnly && !output };
    }
    return {
      ...common,
      sql: sql ?? selectAllOf(table_name as string),
      lookUp: { columns: { x, y, y_error, by }, item: { title: ofItem(title), output: ofItem(output) } },
      usesFile: named,
    };
  }

  /** Only the points count. So a new row of a joined table refits just the items whose points it changes. */
  override async fingerprint(): Promise<unknown> {
    const prepared = await this.#prepare();
    this.#prepared.set(this.context, prepared);
    return prepared;
  }

  override async process(): Promise<void> {
    const { data, pictures } = this.#prepared.get(this.context) ?? (await this.#prepare());
    this.#prepared.delete(this.context);
    if (!data) return this.skip("There are no rows to fit.");
    if (data.remark) this.context.note(data.remark);
    const { table, y_error } = this.params;
    const [model, isWeighted] = [this.#modelOf(), y_error !== undefined];
    const fits = await this.#fitAll(data);
    if (table) {
      const { columns, rows } = tableOf({ table, model, isWeighted }, data, fits);
      const names = columnNames(
        columns.map(({ name }) => name),
        ["id"],
      );
      this.context.addRows(table, names, rows);
      this.context.describe(
        table,
        columns.map((column, at) => ({ ...column, name: names[at] as string })),
      );
    }
    for (const { groups, outputs, title } of pictures) {
      this.context.signal.throwIfAborted();
      const { fitFigure } = await import("./fit-figure.js");
      const settings = { ...this.#pictureSettings(), title: title ?? this.#defaultTitle() };
      const drawn = groups.map((at) => fits[at] as FittedGroup);
      const figure = fitFigure({ model, data, isWeighted, fits: drawn, settings }, (text) => this.context.note(text));
      if (figure) await saveFigure(this, figure, outputs, settings);
    }
  }

  /** @internal What the current item draws into one of its outputs, for zooming. Only that picture's groups are fitted. */
  async pictureOf(output: string): Promise<FitPicture | undefined> {
    const { data, pictures } = await this.#prepare();
    const picture = pictures.find(({ outputs }) => outputs.includes(output));
    if (!data || !picture) return undefined;
    const fits = await this.#fitAll({ ...data, groups: picture.groups.map((at) => data.groups[at] as Group) });
    const settings = { ...this.#pictureSettings(), title: picture.title ?? this.#defaultTitle() };
    return { model: this.#modelOf(), data, isWeighted: this.params.y_error !== undefined, fits, settings };
  }

  async #fitAll({ groups, by }: FitData): Promise<FittedGroup[]> {
    const { fitPoints } = await import("../../fit/fit-points.js");
    const { y_error, absolute_sigma = y_error !== undefined } = this.params;
    const options = { start: this.#start(), absoluteSigma: absolute_sigma };
    return groups.map((group) => {
      try {
        return { ...group, result: fitPoints(this.#modelOf(), group.points, options) };
      } catch (error) {
        if (!(error instanceof UserError) || by.length === 0) throw error;
        const place = by.map(({ name }, at) => `${name} = ${group.key[at] ?? "(none)"}`).join(", ");
        throw new UserError(`For ${place}: ${error.message}`);
      }
    });
  }

  async #prepare(): Promise<Prepared> {
    const wanted = { ...this.params, by: listOf(this.params.by) };
    const rows = await (wanted.sql || wanted.table_name ? selectFitRows(this.context, wanted) : this.#readFile(wanted));
    const data = rows && fitDataOf(rows, wanted);
    return { data, pictures: this.params.output && data ? this.#picturesOf(data.groups) : [] };
  }

  #readFile(wanted: FitColumns): Promise<FitRows | undefined> {
    const { for_each = "", read = {} } = this.params;
    if (!this.context.file)
      throw new UserError(`The rows of "${for_each}" name no file to fit. Give \`table_name\` or \`sql\`.`);
    return readFitRows(this.context, wanted, readingOf(read, for_each, this.pluginExports));
  }

  /** Groups share a picture unless `output` tells them apart. */
  #picturesOf(groups: readonly Group[]): Picture[] {
    const { by, output, title } = this.params;
    const inOutput = templateUses(listOf(output)).columns;
    const pictures = new Map<string, Picture>();
    for (const [at, { key }] of groups.entries()) {
      const own = listOf(by).flatMap((name, place) => (inOutput.includes(name) ? [[name, key[place]]] : []));
      const item = { row: { ...(this.item as Row | undefined), ...Object.fromEntries(own) }, file: this.context.file };
      const outputs = listOf(output).map((template) => plotPath(template, item, this.folder));
      const picture = pictures.get(outputs.join()) ?? {
        groups: [],
        outputs,
        title: title && fillTemplate(title, item),
      };
      picture.groups.push(at);
      pictures.set(outputs.join(), picture);
    }
    if (pictures.size > mostPictures)
      throw new UserError(`\`by\` and \`output\` give ${pictures.size} pictures; the most is ${mostPictures}.`);
    return [...pictures.values()];
  }

  #rowsUsed(): RowsUsed {
    const { x, y, y_error, range = [], output } = this.params;
    const by = listOf(this.params.by);
    const [low, high] = range.map((end) => (typeof end === "number" ? end : undefined));
    const [min, max] = low !== undefined && high !== undefined && low > high ? [high, low] : [low, high];
    const stored = columnNames(by, ["id"]);
    return {
      ...rowsChosen({ split_by: by, output }),
      required: [[x], [y], listOf(y_error)],
      range: { column: x, min, max },
      // Times may be stored as text in several forms, which SQL cannot compare.
      isUpperBound: range.some((end) => typeof end !== "number" && end !== "auto"),
      storedAs: (names) => names.map((name) => stored[by.indexOf(name)]),
    };
  }

  #modelOf(): Model {
    this.#model ??= modelOf(this.params.model, this.params);
    return this.#model;
  }

  /** Only a picture that is named after its file is drawn again when that file is renamed. */
  #defaultTitle(): string | undefined {
    const { file } = this.context;
    return file && templateUses(listOf(this.params.output)).usesFile.length > 0 ? basename(file.path) : undefined;
  }

  #pictureSettings(): PlotSettings {
    return Object.fromEntries(pictureKeys.map((key) => [key, this.params[key]]));
  }

  #start(): Start {
    const known = this.#modelOf().parameters.map(({ name }) => name);
    const entries = Object.entries(this.params.start ?? {}).map(([given, value]): [string, number] => {
      const [name] = columnNames([given]) as [string];
      if (known.includes(name)) return [name, value];
      throw new UserError({
        message: `\`start\` names "${given}", which is not a parameter of the model.`,
        hint: didYouMean(name, known) ?? `It has ${known.join(", ")}.`,
      });
    });
    return new Map(entries);
  }

  /** Mistakes that show without data are reported before anything runs. */
  #check(): void {
    const { sql, table_name, table, for_each, x, y, y_error, by, degree, absolute_sigma, output, title } = this.params;
    if ([sql, table_name, this.params.read].filter(Boolean).length > 1)
      throw new UserError("It takes only one of `sql`, `table_name` and `read`.");
    if (!sql && !table_name && !for_each)
      throw new UserError("It needs `table_name` or `sql`, or `for_each` to fit each file as it is.");
    if (!table && !output) throw new UserError("It needs `table` for the parameters, or `output` for a picture.");
    if (degree && this.params.model !== "polynomial") throw new UserError('`degree` needs model = "polynomial".');
    if (absolute_sigma !== undefined && !y_error) throw new UserError("`absolute_sigma` needs `y_error`.");
    const model = this.#modelOf();
    this.#start();

    const taken = ["id", `${for_each}_id`, ...ownColumns.filter((name) => name !== "x0" || model.hasOrigin)];
    const columns = [
      ...taken,
      ...model.parameters.flatMap(({ name }) => [name, `${name}_error`]),
      ...listOf(by).filter((name) => name !== "id"),
    ];
    const twice = columns.find((name, at) => columns.indexOf(name) < at);
    if (twice) {
      throw new UserError({
        message: `The results would have two columns called "${twice}".`,
        hint: "Rename the parameter of the formula, or the `by` column. Capitals make no difference there.",
      });
    }

    const idle = pictureKeys.find((key) => this.params[key] !== undefined);
    if (idle && !output) throw new UserError(`\`${idle}\` needs \`output\`.`);
    checkSettings({ x, y, ...this.#pictureSettings() });
    const { columns: named, usesFile } = templateUses(listOf(output));
    if (for_each && output && usesFile.length === 0 && named.length === 0)
      throw new UserError('Each picture needs a name of its own, such as output = "plots/{stem}.png".');
    const unnamed = templateUses([title]).columns.find((name) => listOf(by).includes(name) && !named.includes(name));
    if (unnamed)
      throw new UserError(`{${unnamed}} in \`title\` needs a picture for each value, so name it in \`output\` too.`);
    // Without `for_each` all names are known now, so filling them in finds a misspelt one.
    if (!for_each) this.#checkTemplates();
  }

  #checkTemplates(): void {
    const { by, output, title } = this.params;
    const row = Object.fromEntries(listOf(by).map((name) => [name, ""]));
    for (const template of [...listOf(title), ...listOf(output)]) fillTemplate(template, { row });
  }
}
