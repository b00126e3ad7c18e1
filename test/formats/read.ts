import { bytesSource } from "../../src/formats/byte-source.js";
import type { Format } from "../../src/formats/table/format.js";
import type { ReadOptions } from "../../src/formats/table/options.js";
import { type Batch, readTable, type TableSummary } from "../../src/formats/table/read-table.js";
import { drain } from "../../src/formats/table/waiting.js";
import { replaceLibraryProcess } from "../support/in-process/library.js";

/** Reads a file's content as TableReader does. `table` is the column names and then the rows, without `row_index`. */
export function read(content: string | Uint8Array, options: ReadOptions = {}, file = "data.csv") {
  const reading = readTable(sourceOf(content, file), options, ["id"]);
  const batches: Batch[] = [];
  let step = reading.next();
  for (; !step.done; step = reading.next()) {
    if (step.value instanceof Promise) throw new Error("This format is loaded when it is used: call readAny.");
    batches.push(step.value);
  }
  return resultOf(batches, step.value);
}

/** The same for any format, also one that is loaded when it is used. */
export async function readAny(
  content: string | Uint8Array,
  options: ReadOptions = {},
  file = "data.csv",
  formats: Format[] = [],
) {
  replaceLibraryProcess();
  const batches: Batch[] = [];
  const reading = readTable(sourceOf(content, file), options, ["id"], formats);
  return resultOf(batches, await drain(reading, (batch) => void batches.push(batch)));
}

const sourceOf = (content: string | Uint8Array, file: string) =>
  bytesSource(typeof content === "string" ? Buffer.from(content) : content, file);

function resultOf(batches: Batch[], summary: TableSummary) {
  const first = batches.findLastIndex(({ startsOver }) => startsOver);
  const { columns } = summary;
  const found = batches.slice(Math.max(0, first)).flatMap(({ rows }) => rows);
  const rows = found.map((row) => columns.map((_, at) => row[at + 1] ?? null));
  const names = columns.map(({ name }) => name);
  return { ...summary, names, rows, table: [names, ...rows], types: columns.map(({ type }) => type) };
}

/** The values of a file with one column, `v`, beside a counter. */
export function readColumn(cells: string[], options: ReadOptions = {}) {
  const { rows, types } = read(`n;v\n${cells.map((cell, at) => `${at};${cell}\n`).join("")}`, options);
  return { type: types[1], values: rows.map((row) => row[1]) };
}
