import { spaces, wholeLine } from "../delimited.js";
import { cellsOf, type Records } from "../records.js";
import type { PreambleEntry } from "./table-body.js";
import { commentMark } from "./words.js";

/** A colon within a time of day or a path parts nothing. */
const keyAndValue = /^(.{1,200}?)(?:=|:(?![\\/]|(?<=\d:)\d)|\t|;|,| {2})(.*)$/s;

/** The current record as `key, value`, `key: value` or `key = value`, in a comment or not. */
export function preambleEntry(records: Records, separator: string | undefined): PreambleEntry | undefined {
  const [first = "", ...rest] = cellsOf(records);
  const line = records.raw().replace(commentMark, "");
  const key = first
    .replace(commentMark, "")
    .replace(/\s?[:=]$/, "")
    .trim();
  const hasCells = separator !== spaces && separator !== wholeLine && records.count > 1;
  if (hasCells && key !== "" && !/: |=/.test(key)) return { key, value: rest.join(separator ?? " ") || null };
  const [, name = "", value = ""] = keyAndValue.exec(hasCells && rest.length === 0 ? key : line) ?? [];
  if (name.trim() === "" || name === "sep") return undefined;
  return { key: name.trim(), value: value.replace(/^[\s:=]+/, "").trim() || null };
}
