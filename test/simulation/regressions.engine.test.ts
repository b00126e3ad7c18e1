import { test } from "vitest";
import { type History, runHistory } from "./history.js";
import { database } from "./settings.js";

const set = (role: string, key: string, value: unknown) => ({ do: "set", role, key, value });
const catchUp = { do: "catchUp" };

/** Shrunk histories that once failed, by what now holds. */
const regressions: Record<string, History> = {
  "a view that is older than its tables reruns nothing at the second sync": {
    empty: true,
    operations: [
      { do: "createView", select: "select filename, peak from peak p join input_file f on f.id = p.input_file_id" },
    ],
  },
  "a contested output goes to the same item, whichever came first": {
    operations: [
      set("trace", "output", "out/all.txt"),
      catchUp,
      { do: "add", path: "raw/a/s1_r1.csv", content: "t,v\n0,1\n1,2\n" },
    ],
  },
  "a removed for_each takes its column and foreign key along": { operations: [set("peak", "for_each", null)] },
  "a changed for_each no longer ties rows to the old table": {
    operations: [set("readings", "for_each", "sheet_file"), catchUp, { do: "remove", pick: 0 }],
  },
  "a deleted row is made again in its place among the others": {
    operations: [{ do: "deleteRow", table: "reading", pick: 0, cascade: true }],
  },
  "the dry run is not certain of an item whose file takes a name that is skipped": {
    operations: [
      set("peak", "sql", "select min(v) as peak, count(*) as points from reading"),
      { do: "move", pick: 0, path: "raw/notes.csv" },
    ],
  },
  "the dry run names a moved file once, though all files run again": {
    operations: [{ do: "move", pick: 0, path: "raw/s3_r1.csv" }, set("runs", "parser_configuration", null)],
  },
  "the dry run is not certain that a former item goes, whose key a new row may get": {
    operations: [set("peak", "for_each", "sheet_file"), { do: "writeSheet", name: "more", content: "sample\n3\n" }],
  },
  "an item that ran while the step before it was taken out is blocked once that is back": {
    operations: [
      set("readings", "__filter__", { input_file: { filename: "s1_*" } }),
      { do: "add", path: "raw/s3_r1.csv", content: "t,v\n0,1\n" },
      { do: "removeStep", role: "readings", back: true },
    ],
  },
  "the dry run is not certain of a removal that a failed move would have held": {
    operations: [
      { do: "remove", pick: 0 },
      { do: "move", pick: 0, path: "raw/notes.csv" },
    ],
  },
  "the dry run is not certain of an item whose file is offline": {
    with: ["secondTrace"],
    operations: [{ do: "unplug" }],
  },
  "the dry run foresees a cascade into a table that is no longer maintained": {
    operations: [{ do: "removeStep", role: "scaled", back: false }, set("runs", "input_folder", "raw/a"), catchUp],
  },
  "the dry run foresees what a change of table takes from its readers, also after a crash": {
    operations: [set("peak", "table", "top"), { do: "crash", commit: 5, when: "after" }, catchUp],
  },
  "the dry run foresees what a source's new table takes, also after a crash": {
    without: ["sheets", "samples", "scaled", "byBatch", "overView"],
    operations: [set("runs", "table", "run_file"), { do: "crash", commit: 5, when: "before" }, catchUp],
  },
  "the dry run foresees an item whose file is back": {
    operations: [{ do: "editRow", table: "input_file", pick: 0 }, { do: "unplug" }],
  },
  "the dry run foresees what a source's new table takes from the readers of the old one": {
    with: ["secondTrace"],
    operations: [set("runs", "table", "run_file"), catchUp],
  },
  "a step that comes back knows that its output was taken meanwhile": {
    with: ["secondTrace"],
    without: ["sheets", "samples", "scaled", "byBatch", "overView"],
    operations: [{ do: "removeStep", role: "trace", back: true }],
  },
  "the dry run is not certain of an item whose source is not run": {
    without: ["sheets", "samples", "scaled", "byBatch", "overView", "trace", "peak"],
    operations: [
      { do: "convert", output: "made/all/" },
      { do: "move", pick: 9, path: "raw/s2_r1.csv" },
      { do: "removeStep", role: "runs", back: false },
      catchUp,
    ],
  },
  "an item's folder becomes a file of the same name, and a folder again": {
    without: ["sheets", "samples", "scaled", "byBatch", "overView", "trace", "peak"],
    operations: ["made/{name}/", "made/{name}", "made/{name}/"].map((output) => ({ do: "convert", output })),
  },
  "a column that a view kept stays after the view has gone": {
    without: ["overView", "trace"],
    operations: [
      {
        do: "createView",
        select: "select filename, v as peak from reading r join input_file f on f.id = r.input_file_id",
      },
      set("readings", "for_each", "sheet_file"),
    ],
  },
  "the dry run does not give one new step the work of another": {
    without: ["sheets", "samples", "scaled", "byBatch", "overView"],
    operations: [{ do: "addStep", role: "byBatch" }, { do: "addStep", role: "sheets" }, catchUp],
  },
  "a file that moves while the type of its column changes leaves nothing under its former name": {
    without: ["sheets", "samples", "scaled", "byBatch", "overView"],
    operations: [set("runs", "parser_configuration", "other-names.toml"), { do: "moveFolder" }],
  },
  "a count of an empty table is not blocked by a column that has the table's name": {
    without: ["overView", "trace"],
    operations: [
      set("byBatch", "sql", "select count(*) as runs from scaled"),
      { do: "excludeByHand", pick: 4 },
      { do: "replace", pick: 0, content: "t,u\n0,1\n" },
    ],
  },
};

for (const [title, history] of Object.entries(regressions)) test(title, () => runHistory(history, database));
