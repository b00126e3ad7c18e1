import { z } from "zod";
import { type LookUp, namesWanted } from "../db/look-up/look-up.js";
import type { Row } from "../db/table.js";
import type { Frame } from "../plot/frame.js";
import { parseSpec } from "../plot/raw.js";
import { checkSettings, listOf, type PlotSettings, plotSettings } from "../plot/settings.js";
import type { Declaration } from "../processor/declaration.js";
import { type Parameter, param } from "../processor/parameters.js";
import { UserError } from "../util/errors.js";
import { locateGiven } from "../util/volumes.js";
import { BasePlotter, selectAllOf } from "./plotter-base.js";
import { columnsToLookUp } from "./plotter-data.js";
import { rowsDrawn } from "./rows-drawn.js";
import { fillPath, templateUses } from "./template.js";

const text = z.string().min(1).optional();

const settingParameters = Object.fromEntries(
  Object.entries(plotSettings.shape).map(([key, schema]) => [key, param<unknown>(schema, schema.unwrap().description)]),
) as { [Key in keyof PlotSettings]-?: Parameter<PlotSettings[Key]> };

/** Draws what a steering file describes. */
export class Plotter extends BasePlotter.with({
  description: "Draws the rows of a table, a query or an HDF5 file as a PNG, SVG or PDF.",
  version: 1,
  parameters: {
    sql: param(text, "The SELECT whose rows are drawn."),
    table_name: param(text, "The table or view whose rows are drawn."),
    where_clause: param(text, "An SQL condition on the rows of `table_name`."),
    hdf_filename: param(text, "The HDF5 file whose rows are drawn; {file} is the item's own."),
    key: param(text, "The dataset or group in that file."),
    for_each: param(text, "The table with a row for each plot. Related tables show only that row's rows."),
    ...settingParameters,
  },
}) {
  override declare(): Declaration {
    const { sql, table_name, where_clause, hdf_filename, for_each, fonts, title, output } = this.params;
    this.#check();
    const condition = where_clause?.replace(/^\s*where\b/i, "").trim();
    const ofTable = table_name && selectAllOf(table_name) + (condition ? ` where ${condition}` : "");
    const readsItsFile = hdf_filename === "{file}";
    const namesItsFile = templateUses([title, ...listOf(output)]).usesFile.length > 0;
    const files = [...listOf(fonts), ...listOf(readsItsFile ? undefined : hdf_filename)];
    const inherited = super.declare();
    return {
      ...inherited,
      forEach: for_each ?? inherited.forEach,
      sql: sql ?? ofTable ?? inherited.sql,
      lookUp: hdf_filename === undefined ? this.#lookUp() : undefined,
      rowsUsed: this.constructor === Plotter ? rowsDrawn(this.#given()) : undefined,
      usesFile: readsItsFile ? ["name", "content"] : namesItsFile ? ["name"] : [],
      dependsOn: [...(inherited.dependsOn ?? []), ...files.map((path) => locateGiven(this.folder, path))],
    };
  }

  override configure(): PlotSettings {
    return this.#given();
  }

  override async getData(): Promise<Frame> {
    const { hdf_filename, key } = this.params;
    if (hdf_filename === undefined) return super.getData();
    const { readHdf5 } = await import("../plot/hdf5/read.js");
    return readHdf5(
      hdf_filename === "{file}" ? this.file : locateGiven(this.folder, hdf_filename),
      key,
      this.wantedColumns(),
    );
  }

  /** @internal */
  override hasOwnData(): boolean {
    return this.params.hdf_filename !== undefined || this.getData !== Plotter.prototype.getData;
  }

  #given(): PlotSettings {
    return Object.fromEntries(Object.entries(this.params).filter(([key]) => key in settingParameters));
  }

  /** A subclass may make columns of its own, so a name that is not found is no mistake yet. */
  #lookUp(): LookUp {
    const { title, output, split_by } = this.params;
    const ofItem = (templates: string | string[] | undefined): string[] =>
      templateUses(listOf(templates)).columns.filter((name) => !listOf(split_by).includes(name));
    const wanted = { ...columnsToLookUp(this.#given()), item: { title: ofItem(title), output: ofItem(output) } };
    return this.constructor === Plotter ? wanted : { ...wanted, columns: {}, optional: namesWanted(wanted) };
  }

  /** Mistakes that show without data are reported before anything runs. A subclass may add to the settings later. */
  #check(): void {
    if (this.constructor !== Plotter) return;
    const { sql, table_name, where_clause, hdf_filename, key, for_each, title, output, split_by, vega_lite } =
      this.params;
    if ([sql, table_name, hdf_filename].filter(Boolean).length !== 1) {
      throw new UserError("It needs exactly one of `sql`, `table_name` and `hdf_filename`.");
    }
    if (where_clause && !table_name) throw new UserError("`where_clause` needs `table_name`.");
    if (key && !hdf_filename) throw new UserError("`key` needs `hdf_filename`.");
    if (hdf_filename === "{file}" && !for_each) throw new UserError("{file} in `hdf_filename` needs `for_each`.");
    checkSettings(this.configure());
    if (vega_lite) parseSpec(vega_lite);

    const inOutput = templateUses(listOf(output));
    if ((for_each || split_by) && inOutput.columns.length + inOutput.usesFile.length === 0) {
      const example = split_by ? `{${listOf(split_by)[0]}}` : "{stem}";
      throw new UserError(`Each plot needs a name of its own, such as output = "plots/${example}.png".`);
    }
    // Without `for_each` all values are known now, so filling the templates in finds a misspelt name.
    const row: Row = Object.fromEntries(listOf(split_by).map((name) => [name, ""]));
    if (!for_each) for (const template of [...listOf(title), ...listOf(output)]) fillPath(template, { row });
  }
}
