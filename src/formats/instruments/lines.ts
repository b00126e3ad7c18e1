import { UserError } from "../../util/errors.js";
import { Cursor } from "../cursor.js";
import type { Cell } from "../records.js";
import type { DataFile, Tables } from "../table/format.js";
import { textTableIn } from "../table/general-formats.js";
import type { ReadOptions } from "../table/options.js";
import { type FoundTable, quoted } from "../table/table-body.js";

export interface Line {
  /** From 1. */
  readonly line: number;
  readonly text: string;
}

/** Lines `first` to `last` of a file. */
export interface Span {
  first: number;
  last: number;
}

/** The numbered lines of a file, whole or in parts. */
export class Lines {
  readonly #cursor = new Cursor(() => this.all());

  constructor(private readonly file: DataFile) {}

  *all(): Generator<Line> {
    let line = 0;
    for (const text of this.file.lines()) yield { line: ++line, text };
  }

  /** Without the blank ones. */
  *within({ first, last }: Span): Generator<Line> {
    for (const line of this.#cursor.between(first - 1, last)) if (line.text.trim() !== "") yield line;
  }
}

/** Settings are kept in memory, so there are at most this many of them, and of tables. */
const maxEntries = 100_000;

export function addBounded<T>(list: T[], item: T, line: number): T {
  if (list.push(item) > maxEntries)
    refuse(`The file has more than ${maxEntries} settings or tables, which is the limit.`, line);
  return item;
}

/** The reader adds the file's name. */
export function refuse(message: string, line?: number, hint?: string): never {
  throw new UserError({ message, at: { line }, hint });
}

export function refuseWidth(cells: number, columns: number, line: number): never {
  const hint = cells < columns ? "For a file that is still being written, set `whole_lines = true`." : undefined;
  return refuse(
    `The line has ${cells} ${cells === 1 ? "cell" : "cells"}, but the table has ${columns} columns.`,
    line,
    hint,
  );
}

const plainNumber = /^[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?$/;

/** Instruments set off no thousands, so a comma is a decimal mark. NaN for what is no number. */
export function numberOf(text: string | undefined): number {
  const trimmed = text?.trim() ?? "";
  return plainNumber.test(trimmed) ? Number(trimmed.replace(",", ".")) : Number.NaN;
}

/** What is no number stays text, for the column to judge: it may be a word for no value. */
export function cellOf(text: string | undefined): Cell {
  const value = numberOf(text);
  return Number.isNaN(value) ? (text ?? null) : value;
}

/** A setting without which the data cannot be read. */
export function requiredNumber(name: string, text: string | undefined, line?: number): number {
  const value = numberOf(text);
  if (Number.isFinite(value)) return value;
  return refuse(
    text === undefined ? `The file lacks ${name}.` : `${name} is ${quoted(text)}, which is no number.`,
    line,
  );
}

/** The cells of the first lines of a delimited text, in which no cell holds the separator. */
export function firstRows(file: DataFile, separator: string, count: number): string[][] {
  const rows: string[][] = [];
  for (const text of file.lines()) {
    const cells = text.split(separator).map((cell) =>
      cell
        .trim()
        .replace(/^"(.*)"$/, "$1")
        .trim(),
    );
    if (rows.push(cells) === count) break;
  }
  return rows;
}

/** The first lines that hold anything, each with its number. */
export function filledRows(file: DataFile, separator: string): { line: number; cells: string[] }[] {
  return firstRows(file, separator, 10).flatMap((cells, at) => (cells.some(Boolean) ? [{ line: at + 1, cells }] : []));
}

/** A spreadsheet may have saved the file with another separator than the instrument's comma. */
export const separatorOf = (file: DataFile): string => /[,;\t]/.exec(file.textHead)?.[0] ?? ",";

/** A layout that only says where its header is, and leaves the reading to the reader of any delimited text. */
export function described(
  layout: string,
  file: DataFile,
  options: ReadOptions,
  amend: (table: FoundTable) => FoundTable = (table) => table,
): Tables {
  function find(): FoundTable {
    const table = textTableIn(file, options);
    return amend({ ...table, facts: { ...table.facts, layout } });
  }
  return { list: () => [{ name: "data", find }] };
}
