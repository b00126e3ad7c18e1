import { spaces, wholeLine } from "../delimited.js";
import { cellsOf, type Records } from "../records.js";
import type { SampleRow } from "./sample.js";
import type { PreambleEntry } from "./table-body.js";
import { commentMark } from "./words.js";

/** A colon within a time of day or a path parts nothing. */
const keyAndValue = /^(.{1,200}?)(?:=|:(?![\\/]|(?<=\d:)\d)|\t|;|,| {2})(.*)$/s;

/** The current record as `key, value`, `key: value` or `key = value`, in a comment or not. */
export function preambleEntry(records: Records, separator: string | undefined): PreambleEntry | undefined {
  return entryOf({ cells: cellsOf(records), raw: records.raw(), count: records.count }, separator);
}

export function entryOf(
  { cells, raw, count }: Pick<SampleRow, "cells" | "raw" | "count">,
  separator: string | undefined,
): PreambleEntry | undefined {
  if (/^"?sep=.?"?$/.test(raw)) return undefined;
  const [first = "", ...rest] = cells;
  const key = first
    .replace(commentMark, "")
    .replace(/\s?[:=]$/, "")
    .trim();
  const hasCells = separator !== spaces && separator !== wholeLine && count > 1;
  if (hasCells && key !== "" && !/: |=/.test(key)) {
    // A value may stand some columns from its key.
    const values = rest.slice(rest.findIndex((cell) => cell !== ""));
    return { key, value: values.join(separator ?? " ") || null };
  }
  return entryIn(hasCells && rest.length === 0 ? key : raw.replace(commentMark, ""));
}

export function entryIn(line: string): PreambleEntry | undefined {
  const [, name = "", value = ""] = keyAndValue.exec(line) ?? [];
  if (name.trim() === "") return undefined;
  return { key: name.trim(), value: value.replace(/^[\s:=]+/, "").trim() || null };
}
