import { writeFileSync } from "node:fs";
import { param } from "../../src/processor/parameters.js";
import { Processor } from "../../src/processor/processor.js";
import { Convert } from "./convert.js";

/** Its rows and its output depend on the order in which it gets a run's readings. */
class Trace extends Processor.with({
  version: 1,
  forEach: "input_file",
  reads: ["reading"],
  parameters: { output: param(""), table: param("trace") },
}) {
  override declare() {
    return { ...super.declare(), writes: [this.params.table] };
  }

  override async process() {
    const values = (await this.rows("reading")).map(({ v }) => String(v ?? null));
    if (values.length === 1) return this.skip("One reading is no trace.");
    for (const [at, value] of values.slice(1).entries())
      this.emit(this.params.table, { step: `${values[at]} to ${value}` });
    const row = this.item as Record<string, unknown>;
    const path = this.params.output.replace(/\{(\w+)\}/g, (_, column) => String(row[column]));
    if (path) writeFileSync(this.output(path), `${row.filename}: ${values.join()}`);
  }
}

export const processors = { Trace, Convert };

export type Keys = Record<string, unknown>;

export interface StepTemplate {
  /** As `processors_to_run` lists it at first. */
  name: string;
  keys: Keys;
  /** Further values that a history may give its keys. Null removes a key. */
  variants: Record<string, unknown[]>;
  /** The tables that it reads without naming them in its keys. */
  reads?: string[];
  /** It is not there until a history adds it. */
  optional?: boolean;
}

const joinedToSheet = "from peak p join input_file f on f.id = p.input_file_id join sample s on s.sample = f.sample";

/**
 * The lab's steps, by their role. SQL runs on all three databases, and orders its rows by their values. Files hold only
 * multiples of a half, so that sums do not depend on their order.
 */
export const templates: Record<string, StepTemplate> = {
  runs: {
    name: "Importer#runs",
    keys: { input_folder: "raw", parser_configuration: "names.toml", table: "input_file" },
    variants: {
      input_folder: ["raw/a"],
      parser_configuration: ["other-names.toml", null],
      pattern: ["*.csv", "s1_*", null],
      ignore: ["a", "*_r2.csv", null],
      recursive: [false, null],
      on_missing: ["keep", null],
      ignore_inode: [true, null],
      table: ["run_file"],
    },
  },
  readings: {
    name: "TableReader#runs",
    keys: { for_each: "input_file", table: "reading" },
    variants: {
      for_each: ["sheet_file"],
      table: ["point"],
      types: [{ v: "text" }, { v: "real" }, null],
      footer_rows: [1, null],
      preamble_table: ["preamble", null],
      __filter__: [{ input_file: { filename: "s1_*" } }, null],
    },
  },
  sheets: {
    name: "Importer#sheets",
    keys: { input_folder: "sheets", table: "sheet_file" },
    variants: { pattern: ["samples.csv", null] },
  },
  samples: {
    name: "TableReader#sheets",
    keys: { for_each: "sheet_file", table: "sample" },
    variants: { table: ["reading"], missing: [[2], null] },
  },
  peak: {
    name: "Query#peak",
    keys: { for_each: "input_file", sql: "select max(v) as peak, count(*) as points from reading", table: "peak" },
    variants: {
      for_each: ["sheet_file", null],
      sql: [
        "select min(v) as peak, count(*) as points from reading",
        "select v as peak, row_index as points from reading order by row_index, v",
        "select max(v) as peak, count(*) as points, max(extra) as extra from reading",
        "select max(v) as peak, 1700000000123456789 + count(*) as points from reading",
        "select max(typo) as peak from reading",
      ],
      table: ["top"],
      __filter__: [{ input_file: { filename: "*_r1.csv" } }, null],
    },
  },
  scaled: {
    name: "Query#scaled",
    keys: {
      for_each: "peak",
      sql: `select peak * mass as scaled, batch ${joinedToSheet} order by 1, 2`,
      table: "scaled",
    },
    variants: {
      for_each: ["input_file", "sample", null],
      sql: [
        `select peak + mass as scaled, batch, f.sample, points ${joinedToSheet} order by 1, 2, 3, 4`,
        "select * from peak order by peak, points",
      ],
      table: ["weighed"],
    },
  },
  byBatch: {
    name: "Query#batches",
    keys: {
      sql: "select batch, count(*) as runs, sum(scaled) as total from scaled group by batch order by 1",
      table: "batch_total",
    },
    variants: {
      for_each: ["input_file", null],
      sql: ["select count(*) as runs from scaled", "select count(*) as runs, sum(v) as total from reading"],
    },
  },
  overView: {
    name: "Query#view",
    keys: { sql: "select filename, peak from run_view order by 1, 2", table: "overview" },
    variants: { for_each: ["input_file", null], sql: ["select count(*) as runs, max(peak) as peak from run_view"] },
  },
  trace: {
    name: "Trace#first",
    keys: { output: "out/{filename}.txt" },
    // With the first two, several items claim one output.
    variants: {
      output: ["out/{sample}.txt", "out/all.txt", "elsewhere/{filename}.txt", null],
      table: ["change", null],
    },
    reads: ["input_file", "reading"],
  },
  secondTrace: {
    name: "Trace#second",
    keys: { output: "out/{filename}.txt", table: "second_trace" },
    variants: { output: ["out/{sample}.txt", "second/{filename}.txt"] },
    reads: ["input_file", "reading"],
    optional: true,
  },
  convert: {
    name: "Convert",
    keys: { for_each: "input_file", output: "made/{name}/", output_table: "converted" },
    variants: {
      output: [
        "made/{name}.csv",
        { parts: "made/{name}.parts/", count: "made/{name}.count.csv" },
        // With these, several items claim one output.
        "made/all/",
        { count: "made/{stem}.csv", again: "made/{name}.again.csv" },
      ],
      output_table: ["listed", null],
      __filter__: [{ input_file: { filename: "s1_*" } }, null],
    },
    optional: true,
  },
  levels: {
    name: "TableReader#converted",
    keys: { for_each: "converted", table: "level" },
    variants: {
      for_each: ["listed"],
      types: [{ level: "integer" }, null],
      __filter__: [{ converted: { filename: "*low.csv" } }, null],
    },
    optional: true,
  },
  levelsOfRun: {
    name: "Query#levels",
    keys: { for_each: "input_file", sql: "select count(*) as levels from level", table: "level_count" },
    variants: {},
    optional: true,
  },
  calibrated: {
    name: "Query#calibrated",
    keys: {
      for_each: "input_file",
      sql: "select peak * factor as value from peak, calibration order by 1",
      table: "calibrated",
    },
    variants: { for_each: [null] },
    optional: true,
  },
  summary: {
    name: "Query#summary",
    keys: { sql: "select count(*) as n, sum(v * 0.1) as total, max(v) as top from reading", table: "summary" },
    // The family `summaries` generates its SQL.
    variants: {},
    optional: true,
  },
  limit: {
    name: "Expect",
    keys: { sql: "select * from reading", column: "v", max: 2, x: "t" },
    variants: {
      for_each: ["input_file", null],
      sql: ["select max(v) as v, count(*) as t from reading"],
      min: [1.5, null],
      last: [1, null],
      key: ["t", null],
    },
    optional: true,
  },
  plot: {
    name: "Plotter",
    keys: { sql: "select peak, points from peak", x: "points", y: "peak", output: "plots/peaks.svg" },
    variants: {
      sql: ["select v as peak, t as points from reading"],
      title: ["Peaks", null],
      kind: ["line", null],
      last: [1, null],
      output: ["plots/other.svg"],
    },
    // A plot costs as much as the rest of a history, so only some start with one.
    optional: true,
  },
};

const parser = (type: string) => `[sample]\nregexp = 's(?P<sample>\\d+)_'\ntype = "${type}"\n`;

export const parsers = {
  "names.toml": parser("int"),
  "other-names.toml": `${parser("str")}[run]\nregexp = '_r(?P<run>[12])'\ntype = "float"\nunit = "s"\n`,
};

export const firstFiles = {
  "raw/s1_r1.csv": "t,v\n0,1\n1,3\n2,2\n",
  "raw/a/s2_r1.csv": "t,v\n0,4\n1,2.5\n",
  "sheets/samples.csv": "sample,mass,batch\n1,2,A\n2,0.5,B\n",
};
