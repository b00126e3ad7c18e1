import { type ElementSettings, FilenameElement } from "../../library/filename-parser.js";
import { UserError } from "../../util/errors.js";
import type { Names, Span } from "./names.js";
import { draftName } from "./regexps.js";

export type Value = string | number | bigint;

/** Stands for a value's final name in its doubts. No path holds this character. */
export const column = "\0";

/** A value that has been found, before it has its final name. */
export interface Draft {
  readonly name: string;
  readonly settings: ElementSettings;
  /** What the parser reads from each path. */
  readonly values: readonly (Value | undefined)[];
  /** Where one path has it. */
  readonly place: Span;
  readonly doubts: readonly string[];
}

/** What a search gives: a value, or the reason why it is left out. */
export type Found = Draft | { readonly doubt: string };

/** What the real parser reads from each path, unless one of the results is not `right`. */
export function readAll(
  names: Names,
  settings: ElementSettings,
  right: (value: Value | undefined, file: number) => boolean,
): (Value | undefined)[] | undefined {
  const element = new FilenameElement(draftName, settings);
  const values: (Value | undefined)[] = [];
  try {
    for (const path of names.paths) {
      const value = element.search(path);
      if (!right(value, values.length)) return undefined;
      values.push(value);
    }
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
  return values;
}

/** The first of the candidates that reads just the intended values, and none from any other path. */
export function firstThatReads<T extends Span>(
  names: Names,
  candidates: Iterable<ElementSettings>,
  spans: readonly T[],
  intendedOf: (span: T) => Value,
): Pick<Draft, "settings" | "values" | "place"> | undefined {
  const intended = new Array<Value | undefined>(names.count);
  for (const span of spans) intended[span.file] = intendedOf(span);
  for (const settings of candidates) {
    const values = readAll(names, settings, (value, file) => value === intended[file]);
    if (values) return { settings, values, place: spans[0] as T };
  }
  return undefined;
}

export const unreadable = (names: Names, span: Span): Found => ({
  doubt: `${names.shown(span)} looks like a value, but the names write it in too many ways. It has no column.`,
});
