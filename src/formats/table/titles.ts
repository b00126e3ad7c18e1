import { filledCells, type SampleRow } from "./sample.js";

const keyMark = /^"?[^\t,;|:=]{1,100}?(?::(?=[\s,;|"]|$)|=)|^"?[^\t,;|:=([]{0,100}\p{L}:(?![\\/])/u;
const tag = /^(?:\[[^[\]]+\]|<[^<>/]+>|\$\w+:|[=*-]{2,}.*[^=*-].*[=*-]{2,})$/;
const counter = /^\W*(\p{L}[\p{L} _]*?)[\s#:=_,;]*(\d{1,4})(?![-/:]?\d)/u;

/** It starts with a key and its colon or equals sign, as a setting does. */
export const isMarked = (row: SampleRow): boolean => row.leading === "text" && keyMark.test(row.raw);

/** The line without the separators that pad it. */
export const textOf = (row: SampleRow): string => row.cells.filter((cell) => cell !== "").join(" ");

/** A title that is plainly one, such as `[Results]`. */
export const isTag = (row: SampleRow): boolean => row.leading === "text" && tag.test(textOf(row));

export const isLone = (row: SampleRow): boolean => filledCells(row) === 1;

export const hasCounter = (title: string): boolean => counter.test(title);

/** Whether two titles differ by their number, as `Scan 1` and `Scan 2` do. */
export function areNumbered(one: string, other: string): boolean {
  const [a, b] = [counter.exec(one), counter.exec(other)];
  return a !== null && b !== null && a[1] === b[1] && a[2] !== b[2];
}

/** A title without what is drawn around it. */
export function plainTitle(text: string): string {
  const inner = /^(?:\[([^[\]]*)\]|<([^<>]*)>)$/.exec(text);
  const title = (inner?.[1] ?? inner?.[2] ?? text).slice(0, 400).replace(/\s+/g, " ");
  return title.replace(/^[\s=*#$>-]+|[\s=*#:<-]+$/g, "").slice(0, 100);
}

/** A key without a value, as in `Results:`, which may be a title. */
export const isBareKey = (row: SampleRow): boolean => /^[^:=]*:$/.test(textOf(row));
