import { bytesSource } from "../../src/formats/byte-source.js";
import type { ReadOptions } from "../../src/formats/table/options.js";
import { readTable } from "../../src/formats/table/read-table.js";

/** Reads a file's content as TableReader does. `table` is the column names and then the rows, without `row_index`. */
export function read(content: string | Uint8Array, options: ReadOptions = {}, file = "data.csv") {
  const bytes = typeof content === "string" ? Buffer.from(content) : content;
  const reading = readTable(bytesSource(bytes, file), options, ["id"]);
  let found: unknown[][] = [];
  let step = reading.next();
  for (; !step.done; step = reading.next()) {
    if (step.value.startsOver) found = [];
    for (const row of step.value.rows) found.push(row);
  }
  const { columns } = step.value;
  const rows = found.map((row) => columns.map((_, at) => row[at + 1] ?? null));
  const names = columns.map(({ name }) => name);
  return { ...step.value, names, rows, table: [names, ...rows], types: columns.map(({ type }) => type) };
}

/** The values of a file with one column, `v`, beside a counter. */
export function readColumn(cells: string[], options: ReadOptions = {}) {
  const { rows, types } = read(`n;v\n${cells.map((cell, at) => `${at};${cell}\n`).join("")}`, options);
  return { type: types[1], values: rows.map((row) => row[1]) };
}
